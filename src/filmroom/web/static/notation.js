// Tooth numbers stay in the notation that this browser's user chose last.
const select = document.getElementById("notation");
const kept = localStorage.getItem("notation");

function apply() {
  for (const node of document.querySelectorAll("[data-iso]")) node.textContent = node.dataset[select.value];
}

if ([...select.options].some((option) => option.value === kept)) select.value = kept;
select.addEventListener("change", () => [localStorage.setItem("notation", select.value), apply()]);
apply();
