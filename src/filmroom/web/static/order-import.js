const form = document.querySelector("#import");
const outcome = document.querySelector("#outcome");
const button = form.querySelector("button");

function show(tone, headline, lines = []) {
  const title = document.createElement("strong");
  title.textContent = headline;
  const list = document.createElement("ul");
  for (const line of lines) {
    // The command's flags are this form's fields.
    list.appendChild(document.createElement("li")).textContent = line
      .replace("(--dates)", "(under Dates)")
      .replace("(--encoding)", "(under Encoding)");
  }
  outcome.className = `message ${tone}`;
  outcome.replaceChildren(title, list);
}

async function send() {
  const body = new FormData();
  for (const file of form.elements.files.files) body.append("files", file);
  const chosen = [...form.querySelectorAll("select")].filter((select) => select.value);
  const query = new URLSearchParams(chosen.map((select) => [select.name, select.value]));
  const headers = { "X-CSRF-Token": document.querySelector("meta[name=csrf-token]").content };
  const answer = await fetch(`/api/orders/import?${query}`, { method: "POST", headers, body });
  const told = await answer.json();
  if (answer.ok) show(told.notes.length ? "caution" : "good", told.summary, told.notes);
  else show("bad", told.detail, told.problems);
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  button.disabled = true;
  show("", "Importing…");
  try {
    await send();
  } catch {
    // A browser refuses to send a file that was saved again after it was chosen.
    form.elements.files.value = "";
    show("bad", "The files could not be sent. Choose them again, and import once more.");
  }
  button.disabled = false;
});
