// The page of a mount: what is selected, what has changed, and saving it.
import { ask, boxName, drawBoard, drawTray, element, filmName, message, notes, picture, remarks, teethText, viewerAddress, warningAt } from "./mount-board.js";
import { boxOf, listenToDrags, moveFilm, neighbour, targetOf, TRAY } from "./mount-moving.js";
import { listenToSharing } from "./mount-sharing.js";
import { windowSliders } from "./mount-window.js";

const byId = (id) => document.getElementById(id);
const desk = byId("desk");
const { address } = desk.dataset;
const beside = JSON.parse(desk.dataset.beside);
const stateAtFirst = byId("board-state").textContent;
const earlierStates = [];
let mount = JSON.parse(desk.dataset.mount);
let selected = null;
let carried = null;
let saving = false;

function arrangement() {
  const look = (key) => {
    const { rotation, window } = mount.films[key];
    return { key, rotation, window };
  };
  const filled = mount.boxes.filter((box) => box.films.length);
  return { layout: mount.layout, positions: Object.fromEntries(filled.map((box) => [box.position, box.films.map(look)])) };
}

let untouched = JSON.stringify(arrangement());
const isChanged = () => JSON.stringify(arrangement()) !== untouched;
const say = (text) => (byId("said").textContent = text);
const fail = (error) => byId("problem").replaceChildren(message("bad", error.message));
const slots = () => [...document.querySelectorAll("#board .slot, #tray .slot")];
const slotOf = (key) => slots().find((slot) => slot.dataset.film === key);
const drawSliders = windowSliders((key, window) => change(() => (mount.films[key].window = window)), fail);

function draw() {
  const focused = document.activeElement.closest("#board .slot, #tray .slot")?.dataset;
  drawBoard(byId("board"), mount);
  drawTray(byId("tray"), mount);
  byId("none-unplaced").hidden = mount.unplaced.length > 0;
  Object.assign(byId("to-unplaced"), { hidden: !mount.unplaced.length, textContent: `${mount.unplaced.length} unplaced` });
  byId("notes").replaceChildren(...notes(mount));
  byId("board-state").textContent = isChanged() ? "Changed, not saved" : stateAtFirst;
  for (const part of document.querySelectorAll("[data-editing]")) part.hidden = !mount.editable;
  byId("remarks").replaceChildren(...remarks(mount));
  byId("layout").value = mount.layout;
  byId("changed").hidden = !isChanged();
  byId("undo").disabled = !earlierStates.length;
  if (byId("save")) byId("save").disabled = saving || !mount.editable || (!isChanged() && Boolean(mount.version) && mount.version === mount.newest);
  if (focused) (slotOf(selected) ?? slots().find((slot) => slot.dataset.position === focused.position))?.focus();
  drawSelection();
}

function drawSelection() {
  const [film, box] = [mount.films[selected], boxOf(mount, selected)];
  for (const slot of slots()) {
    slot.setAttribute("aria-pressed", slot.dataset.film === selected);
    slot.classList.toggle("lifted", slot.dataset.film === carried);
  }
  desk.classList.toggle("carrying", Boolean(carried));
  byId("tools").disabled = !film || !mount.editable;
  byId("to-tray").disabled = byId("look").disabled = !box;
  byId("move").textContent = carried ? "Cancel" : "Move";
  const teeth = film?.teeth.length ? `teeth ${teethText(mount, film.teeth)}` : "no teeth stated";
  byId("chosen").textContent = film ? [filmName(film), teeth, film.taken].filter(Boolean).join(" · ") : "Choose a film.";
  if (film) Object.assign(byId("open"), { href: viewerAddress(film), target: isChanged() ? "_blank" : "" });
  else byId("open").removeAttribute("href");
  byId("takes").replaceChildren(...(box?.films.length > 1 ? box.films.toSorted().map(take) : []));
  drawSliders(film);
}

function take(key) {
  const film = mount.films[key];
  const name = `${filmName(film)} ${film.taken}`;
  const button = element("button", { type: "button", class: "slot", title: name, "aria-label": `Show ${name}`, "aria-pressed": `${key === selected}` });
  button.append(picture(film, "takes"));
  button.addEventListener("click", () => putOnTop(key));
  return button;
}

function change(act) {
  if (!mount.editable || saving) return;
  earlierStates.push(structuredClone(mount));
  act();
  byId("problem").replaceChildren();
  draw();
}

function putOnTop(key) {
  const { films } = boxOf(mount, key);
  selected = key;
  change(() => films.push(...films.splice(0, films.indexOf(key))));
  say(`${filmName(mount.films[key])} is on top.`);
}

function move(key, position) {
  [selected, carried] = [key, null];
  change(() => moveFilm(mount, key, position));
  const box = boxOf(mount, key);
  say(`${filmName(mount.films[key])} is ${box ? `at ${boxName(box)}. ${warningAt(mount, box) ?? ""}` : "in the tray."}`);
}

function carry(key) {
  carried = mount.editable ? key : null;
  say(carried ? "Now choose a position or the tray. Escape cancels." : "");
  drawSelection();
}

function turn(degrees) {
  const film = mount.films[selected];
  if (boxOf(mount, selected)) change(() => (film.rotation = (film.rotation + degrees + 360) % 360));
}

const ACTIONS = {
  move: () => carry(carried ? null : selected),
  "turn-left": () => turn(-90),
  "turn-right": () => turn(90),
  "to-tray": () => boxOf(mount, selected) && move(selected, TRAY),
  undo() {
    if (saving) return;
    [mount, carried] = [earlierStates.pop() ?? mount, null];
    draw();
  },
  save,
};

async function save() {
  const warned = mount.boxes.filter((box) => warningAt(mount, box)).map((box) => `${boxName(box)}: ${warningAt(mount, box)}`);
  if (warned.length && !confirm(`Check ${warned.join("\n\nCheck ")}\n\nSave it like this?`)) return;
  saving = byId("save").disabled = true;
  try {
    await ask(address, { ...arrangement(), newest: mount.newest, version: mount.version, notation: byId("notation").value });
    untouched = JSON.stringify(arrangement());
    const query = new URLSearchParams({ done: "saved", ...(beside && { beside: beside.study }) });
    location.replace(`${location.pathname}?${query}`);
  } catch (error) {
    saving = false;
    draw();
    fail(error);
  }
}

async function changeLayout() {
  const before = JSON.stringify(arrangement());
  const body = { layout: byId("layout").value, arrangement: mount.editable ? arrangement() : null };
  try {
    const arranged = await (await ask(`${address}/arrange`, body)).json();
    if (body.layout !== byId("layout").value || before !== JSON.stringify(arrangement())) return;
    earlierStates.push(mount);
    // What was the newest when this page opened, so that another's save is not overlooked.
    [mount, carried] = [{ ...arranged, newest: mount.newest }, null];
  } catch (error) {
    fail(error);
  }
  draw();
}

function choose(slot) {
  if (selected !== slot.dataset.film) say("");
  selected = slot.dataset.film ?? null;
  drawSelection();
}

function onKey(event) {
  const slot = event.target.closest("#board .slot, #tray .slot, #unplaced");
  const command = event.ctrlKey || event.metaKey;
  if (event.key === "Escape") return carry(null);
  if (command && event.key === "z" && !event.target.matches("input[type=text]")) return ACTIONS.undo();
  if (!slot || command || event.altKey) return;
  const next = neighbour(slot, carried ? [...byId("board").querySelectorAll(".slot"), byId("unplaced")] : slots(), event.key);
  const films = boxOf(mount, selected)?.films ?? [];
  const putDown = () => move(carried, targetOf(slot));
  const keys = {
    " ": carried ? putDown : ACTIONS.move,
    enter: carried ? putDown : () => byId("open").click(),
    r: () => turn(event.shiftKey ? -90 : 90),
    n: () => films.length > 1 && putOnTop(films[1]),
    delete: ACTIONS["to-tray"],
    backspace: ACTIONS["to-tray"],
  };
  const act = next ? () => next.focus() : keys[event.key.toLowerCase()];
  if (!act) return;
  event.preventDefault();
  act();
  if (document.activeElement === byId("unplaced") && !carried) slotOf(selected)?.focus();
}

function drawBeside() {
  if (!beside) return;
  drawBoard(byId("other-board"), beside);
  byId("other-remarks").replaceChildren(...notes(beside), ...remarks(beside));
}

for (const [id, act] of Object.entries(ACTIONS)) byId(id)?.addEventListener("click", act);
for (const area of [byId("board"), byId("unplaced")]) {
  listenToDrags(area, () => mount.editable, move);
  area.addEventListener("focusin", ({ target }) => carried || choose(target));
  area.addEventListener("click", ({ target }) => {
    if (carried && targetOf(target)) move(carried, targetOf(target));
    else if (target.closest(".slot")) choose(target.closest(".slot"));
  });
  area.addEventListener("dblclick", ({ target }) => target.closest("[data-film]") && byId("open").click());
  // Some browsers click a button when Space is let go, whatever its keydown said.
  area.addEventListener("keyup", (event) => event.key === " " && event.preventDefault());
}
byId("other-board")?.addEventListener("click", ({ target }) => {
  const film = beside.films[target.closest(".slot")?.dataset.film];
  if (film) open(viewerAddress(film), isChanged() ? "_blank" : "_self");
});
for (const select of document.querySelectorAll("select[data-goes]")) {
  const shown = select.value;
  select.addEventListener("change", () => {
    const query = new URLSearchParams(location.search);
    query.delete("done");
    query.set(select.dataset.goes, select.value);
    // The user may yet choose to stay.
    select.value = shown;
    location.search = query;
  });
}
byId("layout").addEventListener("change", changeLayout);
byId("notation").addEventListener("change", () => [draw(), drawBeside()]);
document.addEventListener("keydown", onKey);
addEventListener("beforeunload", (event) => isChanged() && event.preventDefault());
listenToSharing(address, () => ({
  version: mount.version ?? "",
  arrangement: mount.editable && (isChanged() || !mount.version) ? arrangement() : null,
  notation: byId("notation").value,
}));
draw();
drawBeside();
