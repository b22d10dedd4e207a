// The turning MIP. It stands still under the pointer, so that a spot can be clicked.
import { paint } from "./colours";
import { Projection } from "./projection";
import type { Session } from "./session";
import { type Point, Surface } from "./surface";
import type { Volume } from "./volume";

const STEP_DEGREES = 10;
const STEP_MS = 160;
const CALM_MS = 500;
const DRAG_PIXELS = 8;
// The sine of 15 degrees: a direction that leans less toward an axis is not named after it.
const NAMED = 0.25;

export class Mip {
  readonly surface: Surface;
  private degrees = 0;
  private readonly views = new Map<number, Float32Array>();
  private viewsOf: [Volume, number] | undefined;
  private painted = "";

  constructor(
    private readonly session: Session,
    onLocated: () => void,
  ) {
    this.surface = new Surface(session, "MIP", () => this.draw());
    const { root } = this.surface;
    root.classList.add("mip");
    let [pointed, pressedAt, dragged] = [false, 0, false];
    root.addEventListener("pointerenter", () => {
      pointed = true;
    });
    root.addEventListener("pointerleave", () => {
      pointed = false;
    });
    root.addEventListener("pointerdown", (event) => {
      [pressedAt, dragged] = [event.clientX, false];
      root.setPointerCapture(event.pointerId);
    });
    root.addEventListener("pointermove", (event) => {
      const steps = Math.trunc((event.clientX - pressedAt) / DRAG_PIXELS);
      if (!root.hasPointerCapture(event.pointerId) || !steps) return;
      [pressedAt, dragged] = [pressedAt + steps * DRAG_PIXELS, true];
      this.turn(-steps);
    });
    root.addEventListener("click", (event) => {
      if (!dragged && this.locate(this.surface.pointOf(event))) onLocated();
    });
    this.surface.onWheel((direction) => this.turn(direction));
    // A new angle takes a moment, which would make scrolling stutter.
    let lastChange = 0;
    session.addEventListener("change", () => {
      lastChange = performance.now();
    });
    setInterval(() => {
      if (performance.now() - lastChange < CALM_MS) return;
      const { look, pet, ct, failures } = session;
      const busy = !pet.complete || (ct && !ct.complete && !failures.has(ct));
      if (!look.turning || pointed || busy || document.hidden) return;
      this.degrees = (this.degrees + STEP_DEGREES) % 360;
      this.surface.redraw();
    }, STEP_MS);
  }

  /** By hand, which ends its own turning. */
  turn(steps: number): void {
    this.degrees = (((this.degrees + steps * STEP_DEGREES) % 360) + 360) % 360;
    this.session.change({ turning: false });
  }

  reset(): void {
    this.degrees = 0;
  }

  private locate([x, y]: Point): boolean {
    const { projection, corner, cell } = this.layout();
    const spot = projection.hottestAt([(x - corner[0]) / cell[0], (y - corner[1]) / cell[1]]);
    if (spot) this.session.moveTo(spot);
    return Boolean(spot);
  }

  private layout() {
    const { session } = this;
    const projection = new Projection(session.pet, this.degrees);
    const [width, height] = this.surface.size;
    const widest = Math.max(session.extent(0), session.extent(1));
    const scale = Math.min(width / widest, height / session.extent(2));
    const cell = projection.cell.map((mm) => mm * scale) as Point;
    const size: Point = [projection.width * cell[0], projection.height * cell[1]];
    const [x, y] = projection.middle;
    const corner: Point = [width / 2 - x * cell[0], height / 2 - y * cell[1]];
    return { projection, cell, size, corner };
  }

  private draw(): void {
    const { pet, look, point, grid } = this.session;
    const { projection, cell, size, corner } = this.layout();
    if (this.viewsOf?.[0] !== pet || this.viewsOf[1] !== pet.version) {
      this.views.clear();
      [this.viewsOf, this.painted] = [[pet, pet.version], ""];
    }
    const painted = `${this.degrees} ${look.petRange}`;
    if (painted !== this.painted) {
      const picture = new ImageData(projection.width, projection.height);
      if (pet.complete) {
        const values = this.views.get(this.degrees) ?? projection.maxima();
        this.views.set(this.degrees, values);
        paint(picture, { values, range: look.petRange, map: "Inverse grey" });
      }
      this.surface.hold(picture);
      this.painted = painted;
    }
    this.surface.show(corner, size, "#fff");
    const [x, y] = projection.pointOf(point);
    this.surface.crosshair([corner[0] + x * cell[0], corner[1] + y * cell[1]], 24, "#0a78b4");
    const toward = (side: number) => {
      const leans = ([0, 1] as const).map((axis) => [axis, side * projection.right[axis]] as const);
      const letters = leans
        .filter(([, lean]) => Math.abs(lean) > NAMED)
        .sort((a, b) => Math.abs(b[1]) - Math.abs(a[1]))
        .map(([axis, lean]) => grid.axes[axis]?.letters[Number(lean > 0)] ?? "");
      return letters.every(Boolean) ? letters.join(letters.join("").length > 2 ? "-" : "") : "";
    };
    const [bottom = "", top = ""] = grid.axes[2]?.letters ?? [];
    const edges = { left: toward(-1), right: toward(1), top, bottom };
    this.surface.write("MIP", edges, {
      "corner at-bottom at-right": [pet.complete ? `${this.degrees}°` : "Waiting for all slices"],
    });
  }
}
