// A browser does not say why a picture failed, so ask the server and show its answer.
async function explainFailure(picture) {
  let reason = "Filmroom did not answer. Reload the page.";
  try {
    const answer = await fetch(picture.src);
    reason = answer.ok ? "It did not load. Reload the page." : (await answer.json()).detail;
  } catch {
    // The first reason stands.
  }
  const note = document.createElement("span");
  note.className = "unshown failed";
  note.title = reason;
  note.textContent = picture.closest(".thumbnail")
    ? "Cannot be shown. Open to see why."
    : `This image cannot be shown. ${reason}`;
  picture.replaceWith(note);
}

for (const picture of document.querySelectorAll("img[data-picture]")) {
  if (picture.complete && !picture.naturalWidth) explainFailure(picture);
  else picture.addEventListener("error", () => explainFailure(picture));
}

for (const form of document.querySelectorAll("form[data-confirm]")) {
  form.addEventListener("submit", (event) => {
    if (!confirm(form.dataset.confirm)) event.preventDefault();
  });
}

for (const slider of document.querySelectorAll(".stepper input[type=range]")) {
  const number = slider.form.querySelector("output");
  slider.addEventListener("input", () => (number.value = slider.value));
  slider.addEventListener("change", () => slider.form.submit());
}

document.addEventListener("keydown", (event) => {
  const modified = event.altKey || event.ctrlKey || event.metaKey || event.shiftKey;
  if (modified || event.target.closest("input, select, textarea")) return;
  [...document.querySelectorAll("a[data-key]")].find((a) => a.dataset.key === event.key)?.click();
});

// Without a script the menu still opens and closes. This adds the ways out that people expect.
for (const menu of document.querySelectorAll(".nav-more")) {
  const closeIfOutside = (event) => {
    if (!menu.contains(event.target)) menu.open = false;
  };
  document.addEventListener("pointerdown", closeIfOutside);
  document.addEventListener("focusin", closeIfOutside);
  menu.addEventListener("keydown", (event) => {
    const stops = [...menu.querySelectorAll("summary, a")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step && !(event.key === "Escape" && menu.open)) return;
    event.preventDefault();
    event.stopPropagation();
    menu.open = Boolean(step);
    stops.at(step ? (stops.indexOf(event.target) + step) % stops.length : 0).focus();
  });
}

// The page is drawn anew once the work that its bar follows has ended.
async function follow(bar) {
  const work = await fetch(bar.dataset.follow).then((answer) => answer.json(), () => ({}));
  if (work.state !== "running") return location.reload();
  bar.value = bar.parentElement.querySelector("output").value = work.sent;
  setTimeout(follow, 400, bar);
}
document.querySelectorAll("progress[data-follow]").forEach(follow);
