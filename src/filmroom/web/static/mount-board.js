// Draws a mount, as /api/studies/{key}/mount describes it.

export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value !== null && value !== undefined) made.setAttribute(name, value);
  }
  made.append(...children.filter(Boolean));
  return made;
}

export const message = (tone, text) => element("p", { class: `message ${tone}` }, text);

export async function ask(address, body) {
  const headers = {
    "Content-Type": "application/json",
    "X-CSRF-Token": document.querySelector("meta[name=csrf-token]").content,
  };
  const request = body && { method: "POST", headers, body: JSON.stringify(body) };
  const answer = await fetch(address, request).catch(() => {
    throw new Error("Filmroom did not answer.");
  });
  if (!answer.ok) throw new Error((await answer.json()).detail);
  return answer;
}

const pictureAddress = ({ study, key, window }) => `/api/studies/${study}/mount/films/${key}?${new URLSearchParams(window ?? {})}`;

export function viewerAddress(film) {
  const look = new URLSearchParams({ turn: film.rotation, ...film.window });
  if (film.mirrored) look.set("mirrored", 1);
  return `/studies/${film.study}/viewer?image=${film.key}#${look}`;
}

// A film keeps its <img> when it is moved, so that it is not fetched again.
const pictures = new Map();

export function picture(film, owner) {
  const id = `${owner} ${film.key}`;
  if (!pictures.has(id)) {
    const image = element("img", { alt: "", draggable: "false" });
    const failure = element("span", { class: "unshown failed", hidden: "" }, "Cannot be shown. Open it to see why.");
    for (const event of ["load", "error"]) {
      image.addEventListener(event, () => (failure.hidden = !(image.hidden = event === "error")));
    }
    pictures.set(id, element("span", { class: "film" }, image, failure));
  }
  const holder = pictures.get(id);
  const [image, address] = [holder.firstChild, pictureAddress(film)];
  if (image.getAttribute("src") !== address) image.src = address;
  holder.dataset.turn = film.rotation;
  return holder;
}

const notation = () => document.getElementById("notation").value;

export const teethText = (mount, teeth) => teeth.map((tooth) => mount.teeth[tooth][notation()]).join(" ");
export const filmName = (film) => (film.number ? `Film no. ${film.number}` : "Film");
// By its teeth, since a position's code looks like a tooth's number.
export const boxName = (box) => box.labels[notation()] || `box ${box.position}`;
export const warningAt = (mount, box) => mount.films[box.films[0]]?.warnings[box.position];

function place(node, { left, top, width, height }) {
  for (const [name, part] of Object.entries({ left, top, width, height })) node.style[name] = `${part * 100}%`;
  return node;
}

function drawBox(mount, box, owner) {
  const film = mount.films[box.films[0]];
  const [teeth, warning] = [box.labels[notation()], warningAt(mount, box)];
  const holds = film ? filmName(film) : box.missing ? "its image is missing" : "empty";
  const marks = [
    warning && element("span", { class: "mark bad" }, "Check"),
    !warning && box.doubt && element("span", { class: "mark caution" }, "Close call"),
    box.missing && film && element("span", { class: "mark caution" }, "A take is missing"),
    box.films.length > 1 && element("span", { class: "mark" }, `${box.films.length} takes`),
  ];
  const attributes = {
    type: "button",
    class: `slot${warning ? " wrong" : ""}`,
    "data-position": box.position,
    "data-film": film?.key,
    "aria-label": [boxName(box), holds, warning].filter(Boolean).join(", "),
  };
  if (!mount.editable) return place(element("button", { ...attributes, class: "slot clear" }), box);
  const content = film && picture(film, owner);
  const missing = box.missing && !film && element("span", { class: "unshown failed" }, "Image missing");
  const caption = element("span", { class: "teeth" }, teeth);
  return place(element("button", attributes, content, missing, element("span", { class: "marks" }, ...marks), caption), box);
}

export function drawBoard(board, mount) {
  board.style.setProperty("--aspect", mount.aspect);
  board.replaceChildren(...mount.boxes.map((box) => drawBox(mount, box, board.id)));
  // Another maker's display is drawn whole by the server, and nobody knows which way round it is meant.
  const whole = `/api/studies/${mount.study}/mount/picture?version=${mount.version}`;
  if (!mount.editable) board.prepend(element("img", { src: whole, alt: "The display as its maker saved it" }));
  for (const side of board.parentElement.querySelectorAll(".side")) side.hidden = !mount.editable;
}

export function drawTray(tray, mount) {
  const item = (film) => {
    const name = [filmName(film), teethText(mount, film.teeth)].filter(Boolean).join(" · ");
    const slot = element("button", { type: "button", class: "slot", "data-film": film.key, "aria-label": `${name}, unplaced` });
    slot.append(picture(film, "board"));
    return element("li", {}, slot, element("span", { class: "lines" }, name, element("small", {}, film.reason)));
  };
  tray.replaceChildren(...mount.unplaced.map((key) => item(mount.films[key])));
}

/** What needs a second look, in words. */
export function remarks(mount) {
  const about = (tone, box, text) => text && message(tone, `${filmName(mount.films[box.films[0]])} at ${boxName(box)}: ${text}`);
  const named = (code) => boxName(mount.boxes.find((box) => box.position === code));
  const doubt = (box) => box.doubt.replace(box.alternatives.join(" or "), box.alternatives.map(named).join(" or "));
  return mount.boxes.map((box) => about("bad", box, warningAt(mount, box)) || about("caution", box, doubt(box))).filter(Boolean);
}

export const notes = (mount) => mount.notes.map((note) => message("caution", note));
