// What a plane and the MIP have in common: a canvas with words over it.
import { element } from "../ui/dom";
import { type Line, Words } from "../ui/words";
import type { Session } from "./session";

export type Point = [number, number];

const WHEEL_STEP = 50;

export class Surface {
  readonly canvas = element("canvas", { class: "pane-screen" });
  readonly root: HTMLElement;
  readonly context = this.canvas.getContext("2d") as CanvasRenderingContext2D;
  readonly redraw: () => void;
  private readonly words = new Words();
  private readonly buffer = element("canvas");

  constructor(
    private readonly session: Session,
    name: string,
    draw: () => void,
  ) {
    const attributes = { class: "pane", tabindex: "0", "aria-label": name };
    this.root = element("section", attributes, this.canvas, this.words.root);
    this.redraw = session.watch(() => this.size[0] && this.size[1] && draw());
    new ResizeObserver(this.redraw).observe(this.root);
    this.root.addEventListener("contextmenu", (event) => event.preventDefault());
  }

  get size(): Point {
    return [this.root.clientWidth, this.root.clientHeight];
  }

  pointOf({ clientX, clientY }: MouseEvent): Point {
    const { left, top } = this.canvas.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  /** A notch of a wheel is one step, and a touch pad's small moves add up to one. */
  onWheel(step: (direction: number, event: WheelEvent) => void): void {
    let turned = 0;
    const listener = (event: WheelEvent) => {
      event.preventDefault();
      turned += event.deltaY * (event.deltaMode ? WHEEL_STEP : 1);
      if (Math.abs(turned) < WHEEL_STEP) return;
      step(Math.sign(turned), event);
      turned = 0;
    };
    this.root.addEventListener("wheel", listener, { passive: false });
  }

  hold(picture: ImageData): void {
    [this.buffer.width, this.buffer.height] = [picture.width, picture.height];
    this.buffer.getContext("2d")?.putImageData(picture, 0, 0);
  }

  /** Starts anew, with the picture that it holds in this box. */
  show([left, top]: Point, [width, height]: Point, ground: string): void {
    const { canvas, context, size } = this;
    const [wide, high] = size.map((length) => Math.round(length * devicePixelRatio)) as Point;
    if (canvas.width !== wide || canvas.height !== high)
      [canvas.width, canvas.height] = [wide, high];
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.fillStyle = ground;
    context.fillRect(0, 0, ...size);
    context.drawImage(this.buffer, left, top, width, height);
  }

  /** It leaves the spot itself in view. */
  crosshair([x, y]: Point, reach: number, colour: string): void {
    const { context } = this;
    if (!this.session.look.crosshair) return;
    context.beginPath();
    for (const side of [-1, 1]) {
      context.moveTo(x + side * 12, y);
      context.lineTo(x + side * reach, y);
      context.moveTo(x, y + side * 12);
      context.lineTo(x, y + side * reach);
    }
    [context.strokeStyle, context.lineWidth] = [colour, 1];
    context.stroke();
  }

  write(title: string, edges: Record<string, string>, corners: Record<string, Line[]>): void {
    const { uptake, grid, pet } = this.session;
    this.words.write(edges, {
      "corner at-top at-left": [title, grid.frames.length > 1 && grid.frames[pet.frame]],
      "corner at-top at-right": [
        uptake.reason && ["No SUV", "flag"],
        uptake.caution && [uptake.caution, "flag"],
      ],
      ...corners,
    });
  }
}
