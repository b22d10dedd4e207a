const element = (id) => document.getElementById(id);
const form = element("job");
const fields = form.elements;
const boxes = [...document.querySelectorAll("#images input[type=checkbox]")];
// In the order in which they were picked, which is their order on the film.
let picked = boxes.filter((box) => box.checked);
let sheet = 1;
let latest = 0;
let ready = false;
let busy = false;

function job() {
  const options = {};
  for (const name of ["format", "film", "annotation", "medium", "destination"]) options[name] = fields[name].value;
  for (const name of ["copies", "bits"]) options[name] = Number(fields[name].value);
  for (const name of ["landscape", "true_size"]) options[name] = fields[name].checked;
  options.crop = options.true_size && fields.crop.checked;
  const frame = (box) => Number(box.closest("li").querySelector("[type=number]")?.value ?? 1);
  return { to: fields.to.value, options, images: picked.map((box) => ({ key: box.value, frame: frame(box) })) };
}

async function ask(address, body) {
  const headers = {
    "Content-Type": "application/json",
    "X-CSRF-Token": document.querySelector("meta[name=csrf-token]").content,
  };
  const answer = await fetch(address, body && { method: "POST", headers, body: JSON.stringify(body) }).catch(() => {
    throw new Error("Filmroom did not answer. If you were printing, look at the printer before you try again.");
  });
  if (!answer.ok) throw new Error((await answer.json()).detail);
  return answer;
}

function message(tone, text) {
  return Object.assign(document.createElement("p"), { className: `message ${tone}`, textContent: text });
}

const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

async function showPreview() {
  const turn = ++latest;
  ready = false;
  element("go").disabled = true;
  element("sheet").classList.add("stale");
  element("showing").textContent = "Drawing the preview…";
  let preview = { sheets: 0, notes: [] };
  let refusal = "";
  // Quick changes are drawn once.
  await new Promise((resolve) => setTimeout(resolve, 150));
  if (turn !== latest) return;
  try {
    if (picked.length) preview = await (await ask(`${form.dataset.address}/preview?sheet=${sheet}`, job())).json();
  } catch (error) {
    refusal = error.message;
  }
  if (turn !== latest) return;
  ready = preview.sheets > 0;
  Object.assign(element("refusal"), { textContent: refusal, hidden: !refusal });
  Object.assign(element("sheet"), { className: "", hidden: !ready }, ready && { src: preview.picture });
  Object.assign(element("earlier"), { hidden: preview.sheets < 2, disabled: sheet === 1 });
  Object.assign(element("later"), { hidden: preview.sheets < 2, disabled: sheet === preview.sheets });
  const idle = refusal ? "" : "Pick images in the order in which they should be printed.";
  element("showing").textContent = ready ? `${fields.to.value ? "Film" : "Page"} ${sheet} of ${preview.sheets}` : idle;
  element("notes").replaceChildren(...preview.notes.map((note) => message("caution", note)));
  element("go").disabled = busy || !ready;
}

function changed() {
  picked = [...new Set([...picked, ...boxes])].filter((box) => box.checked);
  for (const box of boxes) box.parentElement.querySelector(".place").textContent = picked.indexOf(box) + 1 || "";
  element("cropping").hidden = !fields.true_size.checked;
  element("for-printers").hidden = !fields.to.value;
  element("go").textContent = fields.to.value ? "Print" : "Download the PDF";
  if (!busy) element("result").replaceChildren();
  sheet = 1;
  showPreview();
}

async function download() {
  element("result").replaceChildren("Making the PDF…");
  const answer = await ask(`${form.dataset.address}/pdf`, job());
  const link = document.createElement("a");
  link.download = decodeURIComponent(answer.headers.get("Content-Disposition").split("UTF-8''")[1]);
  link.href = URL.createObjectURL(await answer.blob());
  link.click();
  setTimeout(URL.revokeObjectURL, 60_000, link.href);
  const advice = fields.true_size.checked ? " Print it at 100%, and check the bar with a ruler." : "";
  return [message("good", `The PDF is downloaded.${advice}`)];
}

async function print() {
  element("result").replaceChildren("Calling the printer…");
  const shown = [...element("notes").children].map((note) => note.textContent);
  let work = await (await ask(form.dataset.address, job())).json();
  while (work.state === "running") {
    Object.assign(element("progress"), { max: work.images, value: work.sent });
    element("result").replaceChildren(`${work.sent} of ${counted(work.images, "image")} sent. Stay here to learn how it ends.`);
    await new Promise((resolve) => setTimeout(resolve, 300));
    work = await (await ask(`/api/printings/${work.id}`)).json();
  }
  return [
    work.failure ? message("bad", work.failure) : message("good", `${work.to} took ${counted(work.films, "film")}.`),
    ...work.warnings.filter((text) => !shown.includes(text)).map((text) => message("caution", text)),
  ];
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  // Enter in a field must not use up a film.
  if (busy || !ready || (fields.to.value && document.activeElement.matches("input"))) return;
  busy = element("go").disabled = true;
  element("progress").removeAttribute("value");
  element("progress").hidden = false;
  const messages = await (fields.to.value ? print() : download()).catch((error) => [message("bad", error.message)]);
  element("result").replaceChildren(...messages);
  element("result").scrollIntoView({ block: "nearest" });
  element("progress").hidden = true;
  busy = false;
  element("go").disabled = !ready;
});

fields.to.addEventListener("input", () => {
  fields.film.value = fields.to.value ? form.dataset.film : form.dataset.paper;
});
for (const part of [form, element("images")]) part.addEventListener("input", changed);
for (const button of document.querySelectorAll("[data-all]")) {
  button.addEventListener("click", () => {
    const own = boxes.filter((box) => button.closest("article").contains(box));
    const all = own.every((box) => box.checked);
    for (const box of own) box.checked = !all;
    changed();
  });
}
for (const [id, step] of [["earlier", -1], ["later", 1]]) {
  element(id).addEventListener("click", () => {
    sheet += step;
    showPreview();
  });
}
changed();
