// Moving a film: what it does to the mount, and the gestures that ask for it.

export const TRAY = "tray";
const DRAG_PIXELS = 6;
const [EDGE_PIXELS, SCROLL_PIXELS, SCROLL_MS] = [40, 12, 20];
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export const boxOf = (mount, key) => mount.boxes.find((box) => box.films.includes(key));

/** Two mounted films change places. One from the tray covers a take of the same teeth, and ousts any other. */
export function moveFilm(mount, key, position) {
  const [from, to] = [boxOf(mount, key), mount.boxes.find((box) => box.position === position)];
  if (from === to) return;
  const source = from ? from.films : mount.unplaced;
  source.splice(source.indexOf(key), 1);
  const toTray = (film) => {
    mount.unplaced.push(film);
    mount.films[film].reason = "Taken off the mount.";
  };
  for (const box of [from, to].filter(Boolean)) Object.assign(box, { doubt: "", missing: false });
  if (!to) return toTray(key);
  const [occupant] = to.films;
  const isRetake = !from && mount.films[occupant]?.teeth.some((tooth) => mount.films[key].teeth.includes(tooth));
  if (occupant && !isRetake) {
    to.films.shift();
    if (from) from.films.unshift(occupant);
    else toTray(occupant);
  }
  to.films.unshift(key);
}

export const targetOf = (node) => node?.closest("#board [data-position]")?.dataset.position ?? (node?.closest("#unplaced") ? TRAY : undefined);

/** Pointer events, as the browser's own drag and drop does not answer to a finger. */
export function listenToDrags(area, canDrag, onDrop) {
  area.addEventListener("pointerdown", (start) => {
    const slot = start.target.closest(".slot[data-film]");
    if (!slot || start.button || !start.isPrimary || !canDrag()) return;
    const [listening, { width, height }] = [new AbortController(), slot.getBoundingClientRect()];
    let ghost;
    let over;
    let last;
    // The tray may lie beyond the screen's edge.
    const scrolling = setInterval(() => {
      const way = ghost ? (last.clientY > innerHeight - EDGE_PIXELS) - (last.clientY < EDGE_PIXELS) : 0;
      if (!way) return;
      scrollBy(0, way * SCROLL_PIXELS);
      follow(last);
    }, SCROLL_MS);
    const end = () => {
      clearInterval(scrolling);
      listening.abort();
      ghost?.remove();
      slot.classList.remove("lifted");
      over?.classList.remove("over");
    };
    const follow = (event) => {
      last = event;
      const { clientX: x, clientY: y } = event;
      if (!ghost && Math.hypot(x - start.clientX, y - start.clientY) < DRAG_PIXELS) return;
      ghost ??= document.body.appendChild(slot.querySelector(".film").cloneNode(true));
      ghost.classList.add("ghost");
      slot.classList.add("lifted");
      Object.assign(ghost.style, { left: `${x}px`, top: `${y}px`, width: `${width}px`, height: `${height}px` });
      over?.classList.remove("over");
      over = document.elementFromPoint(x, y)?.closest("#board .slot, #unplaced");
      over?.classList.add("over");
    };
    const drop = () => {
      end();
      if (over) onDrop(slot.dataset.film, targetOf(over));
    };
    const on = (name, act) => addEventListener(name, act, { signal: listening.signal });
    const own = (act) => (event) => event.pointerId === start.pointerId && act(event);
    on("pointermove", own(follow));
    on("pointerup", own(drop));
    on("pointercancel", own(end));
    on("keydown", ({ key }) => key === "Escape" && end());
  });
}

/** The nearest of `slots` in an arrow key's direction. Straight ahead counts as nearer. */
export function neighbour(from, slots, key) {
  if (!ARROWS[key]) return undefined;
  const middle = (node) => {
    const { x, y, width, height } = node.getBoundingClientRect();
    return [x + width / 2, y + height / 2];
  };
  const [[across, down], [x0, y0]] = [ARROWS[key], middle(from)];
  const distance = (slot) => {
    const [x, y] = middle(slot);
    const [ahead, aside] = [(x - x0) * across + (y - y0) * down, Math.abs((x - x0) * down + (y - y0) * across)];
    return ahead > 8 ? ahead + 3 * aside : Infinity;
  };
  return slots.filter((slot) => distance(slot) < Infinity).sort((a, b) => distance(a) - distance(b))[0] ?? from;
}
