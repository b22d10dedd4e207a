// The form never leaves the page, so a refusal keeps the file and all that was typed.
const csrfToken = document.querySelector("meta[name=csrf-token]").content;
const part = (id) => document.getElementById(id);
const form = part("exposure");
const control = (name) => form.querySelector(`[name="${CSS.escape(name)}"]`);

const POSITIONING = ["anatomy", "view", "laterality", "modifiers", "orientation", "teeth", "notation"];
const SHAPE_PIXELS = [
  ...["station", "pixel_spacing", "bits_stored", "polarity", "window", "page"],
  ...["raw_size", "raw_bits", "raw_offset", "byte_order"],
];
// The room stays the same for the next exposure. Its part, side and technique do not.
const REMEMBERED = ["station", "to"];
const KEPT_IN_STUDY = ["operator", ...form.dataset.room.split(" ")];
const NO_ANSWER = "Filmroom did not answer.";
const notes = { pixels: [], positioning: [] };

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function typed(names) {
  const filled = [...new FormData(form)].filter(([, value]) => value.trim());
  return new URLSearchParams(filled.filter(([name]) => !names || names.includes(name)));
}

async function ask(address, parameters, file) {
  const headers = { "X-CSRF-Token": csrfToken, "Content-Type": "application/octet-stream" };
  try {
    const answer = await fetch(`${address}?${parameters}`, file && { method: "POST", body: file, headers });
    return await answer.json();
  } catch {
    return { detail: file ? `The file could not be read, or ${NO_ANSWER}` : NO_ANSWER, silent: true };
  }
}

// Only the answer to the last question is shown, in whatever order they arrive.
function latest(question, show) {
  let asked = 0;
  return async () => {
    const number = ++asked;
    const answer = await question();
    if (number === asked) show(answer);
  };
}

function showNotes() {
  const all = [...notes.pixels, ...notes.positioning];
  part("notes").replaceChildren(...all.map((note) => element("li", note)));
}

function showFrame(picture, detail, field) {
  part("preview").hidden = !picture;
  if (picture) part("preview").src = picture;
  Object.assign(part("unshown"), { hidden: !!picture, textContent: detail ?? "" });
  part("unshown").classList.toggle("failed", field !== undefined);
}

function showPicture({ picture, detail, field, columns, rows, lowest, highest, notes: said = [] }) {
  showFrame(picture, detail, field);
  part("pixels").textContent = picture ? `${columns} × ${rows} pixels, values ${lowest} to ${highest}` : "";
  if (field) control(field).closest("details")?.setAttribute("open", "");
  notes.pixels = said;
  showNotes();
}

const preview = latest(() => {
  const [file] = part("file").files;
  // Leaving a field for the Store button starts this. If the button moved, that click would be lost.
  showFrame(undefined, "Reading the file…");
  return file ? ask("/api/captures/preview", typed(SHAPE_PIXELS), file) : { detail: "Choose a file to see it here." };
}, showPicture);

const understand = latest(
  () => (String(typed(POSITIONING)) ? ask("/api/captures/positioning", typed(POSITIONING)) : {}),
  ({ description, view, right_edge = "", bottom_edge = "", detail = "", notes: said = [] }) => {
    part("what").textContent = description ? `${description}${view && ` (${view.toLowerCase()})`}` : detail;
    part("what").className = description ? "" : "dim";
    part("right-edge").textContent = right_edge;
    part("bottom-edge").textContent = bottom_edge;
    notes.positioning = said;
    showNotes();
  },
);

function showWho() {
  const written = ["patient_name", "patient_id"].map((name) => control(name).value.trim());
  const chosen = part("chosen").querySelector("bdi").textContent;
  part("who").textContent = part("chosen").hidden ? written.filter(Boolean).join(" · ") : chosen;
}

// Of a known patient, only a missing species can be added. Disabled fields are not sent.
function showPatient({ known, hasSpecies }) {
  part("chosen").hidden = !known;
  part("search").hidden = known;
  for (const input of part("typed").querySelectorAll("[name]")) {
    input.disabled = known && input.name !== "neutered" && (input.name !== "species" || hasSpecies);
    input.closest(".field").hidden = input.disabled;
  }
  showWho();
}

function detailsOf(patient) {
  return [patient?.details, patient?.request].filter(Boolean).map((line) => element("small", line));
}

function choose(patient) {
  control("patient").value = patient?.key ?? "";
  for (const name of ["study", "order", "worklist", "entry"]) control(name).value = patient?.[name] ?? "";
  // What was typed about one animal must not pass to the next.
  for (const input of part("chosen").parentElement.querySelectorAll(".field [name]")) input.value = "";
  const name = document.createElement("strong");
  name.append(element("bdi", patient?.name ?? ""));
  part("chosen").querySelector(".lines").replaceChildren(name, ...detailsOf(patient));
  showPatient({ known: !!patient, hasSpecies: patient?.has_species });
  (patient ? control("anatomy") : searchBox).focus();
}

function offer(list, found, none) {
  const rows = (Array.isArray(found) ? found : []).map((patient) => {
    const button = element("button", "", { type: "button", onclick: () => choose(patient) });
    button.append(element("bdi", patient.name), ...detailsOf(patient));
    const row = element("li", "");
    row.append(button);
    return row;
  });
  if (found && !rows.length) rows.push(element("li", found.detail ?? none, { className: "dim" }));
  list.replaceChildren(...rows);
}

const searchBox = part("search").querySelector("input");
const search = latest(
  () => (searchBox.value.trim() ? ask("/api/captures/patients", new URLSearchParams({ q: searchBox.value })) : null),
  (found) => offer(part("patients"), found, "No patient matches."),
);

const [source, entries] = part("worklist").querySelectorAll("select, ul");
const listWorklist = latest(
  () => {
    offer(entries, [], "Asking…");
    return ask("/api/captures/worklist", new URLSearchParams({ peer: source.value }));
  },
  (found) => offer(entries, found, "This worklist is empty."),
);

function showProfile() {
  const settings = JSON.parse(control("station").selectedOptions[0].dataset.settings);
  // As on the server, the usual technique is not mixed into a typed one.
  if (control("mas").value) settings.ma = settings.ms = "";
  if (control("ma").value || control("ms").value) settings.mas = "";
  for (const input of form.querySelectorAll(".field [name]:not([name=station])")) {
    if (input.options) input.options[0].text = settings[input.name] ?? "";
    else input.placeholder = settings[input.name] ?? "";
  }
}

function refuse(detail, culprit) {
  Object.assign(part("problem"), { hidden: false, textContent: detail });
  if (!culprit || culprit.disabled) return;
  // All the sides are marked, so that none looks like the expected answer.
  const input = culprit.closest(".sides") ?? culprit;
  input.setAttribute("aria-invalid", "true");
  input.closest("details")?.setAttribute("open", "");
  // On a narrow screen, the summary and its message are far below the field.
  const beside = input.closest(".field, .sides") ?? input.parentElement;
  beside.append(element("small", detail, { className: "fault" }));
  input.focus();
}

function clearRefusal() {
  part("problem").hidden = true;
  for (const input of form.querySelectorAll("[aria-invalid]")) input.removeAttribute("aria-invalid");
  for (const fault of form.querySelectorAll(".fault")) fault.remove();
}

async function followDelivery(key) {
  const entries = await ask("/api/outbox", "");
  const entry = Array.isArray(entries) && entries.find((one) => one.key === key);
  const line = part("delivery");
  if (entry?.state === "delivered") {
    Object.assign(line, { className: "message good", textContent: `${entry.destination} has confirmed it. ${entry.problem}` });
    return;
  }
  if (entry?.problem) {
    line.className = `message ${entry.state === "refused" ? "bad" : "caution"}`;
    line.replaceChildren(`Not delivered yet: ${entry.problem}. Filmroom keeps trying. `, element("a", "See the outbox", { href: "/capture/outbox" }));
  }
  setTimeout(followDelivery, entry?.problem ? 3000 : 500, key);
}

function showStored(stored) {
  sessionStorage.setItem(`capture ${stored.study_key}`, typed(KEPT_IN_STUDY));
  localStorage.setItem("capture", typed(REMEMBERED));
  form.hidden = true;
  const card = part("stored");
  card.querySelector("header p").textContent = `${stored.patient} · ${stored.description}`;
  card.querySelector("ul").replaceChildren(...stored.notes.map((note) => element("li", note)));
  part("another").href = `/capture?study=${stored.study_key}`;
  part("open").href = `/studies/${stored.study_key}`;
  if (stored.outbox_key) {
    Object.assign(part("delivery"), { hidden: false, className: "message caution", textContent: "Sending…" });
    followDelivery(stored.outbox_key);
  }
  card.hidden = false;
  card.focus();
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  clearRefusal();
  const [file] = part("file").files;
  if (!file) return refuse("Choose the detector’s file first.", part("file"));
  part("store").disabled = true;
  const answer = await ask("/api/captures", typed(), file);
  part("store").disabled = false;
  if (answer.study_key) return showStored(answer);
  const advice = answer.silent ? " Look in Studies before you store it again." : "";
  refuse(answer.detail + advice, answer.field && control(answer.field));
});

// Enter ends a barcode or picks a suggestion. Only the button stores.
form.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches("input:not([type=file])")) event.preventDefault();
});
form.addEventListener("input", ({ target }) => {
  if (target === searchBox) search();
  if (POSITIONING.includes(target.name)) understand();
  clearRefusal();
  showProfile();
  showWho();
});
form.addEventListener("change", ({ target }) => {
  if (target === part("file") || SHAPE_PIXELS.includes(target.name)) preview();
});
if (part("worklist").open) listWorklist();
source.addEventListener("change", listWorklist);
part("worklist").addEventListener("toggle", ({ target }) => target.open && listWorklist());
part("unchoose").addEventListener("click", () => choose(null));

document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  const { files } = event.dataTransfer;
  if (!files.length) return;
  event.preventDefault();
  if (form.hidden) return;
  clearRefusal();
  if (files.length > 1) return refuse("Drop one file at a time: each has its own side and view.");
  part("file").files = files;
  preview();
});

const earlier = [localStorage.getItem("capture"), sessionStorage.getItem(`capture ${control("study").value}`)];
for (const [name, value] of earlier.flatMap((saved) => [...new URLSearchParams(saved ?? "")])) {
  const input = control(name);
  if (!input.options || [...input.options].some((option) => option.value === value)) input.value = value;
}
showPatient({ known: "known" in part("typed").dataset, hasSpecies: !!part("typed").dataset.known });
showProfile();
