// The mouse and fingers on a plane.
import type { Plane } from "./plane";
import { RADII } from "./regions";
import type { Region } from "./server";
import type { Point } from "./surface";
import { clamp, distance, vector } from "./volume";

type Drag = (to: Point, by: Point) => void;

const RIM_PIXELS = 6;
const CLICK_PIXELS = 4;

const apart = (a: Point, b: Point) => Math.hypot(a[0] - b[0], a[1] - b[1]);

export function listenToPointer(plane: Plane, onLocated: () => void): void {
  const { surface, session, regions } = plane;
  const pointers = new Map<number, Point>();
  let drag: Drag | undefined;

  surface.root.addEventListener("pointerdown", (event) => {
    const at = surface.pointOf(event);
    surface.root.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, at);
    drag = pointers.size > 1 ? undefined : dragFrom(plane, at, event, onLocated);
  });
  surface.root.addEventListener("pointermove", (event) => {
    const [to, from] = [surface.pointOf(event), pointers.get(event.pointerId)];
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (from) pointers.set(event.pointerId, to);
    if (from && other) {
      plane.zoomBy((apart(to, other) + 1) / (apart(from, other) + 1), other);
      plane.pan([(to[0] - from[0]) / 2, (to[1] - from[1]) / 2]);
    } else if (from) drag?.(to, [to[0] - from[0], to[1] - from[1]]);
    else {
      const grip = gripAt(plane, to);
      surface.canvas.style.cursor = grip ? (grip.rim ? "nwse-resize" : "move") : "";
    }
    session.hover = plane.placeAt(to);
    surface.redraw();
  });
  surface.root.addEventListener("lostpointercapture", (event) => {
    pointers.delete(event.pointerId);
    drag = undefined;
    regions.settle();
  });
  surface.root.addEventListener("pointerleave", () => {
    session.hover = undefined;
    surface.redraw();
  });
  surface.onWheel((direction, event) => {
    if (event.ctrlKey) plane.zoomBy(1.2 ** -direction, surface.pointOf(event));
    else {
      scroll(plane, direction);
      onLocated();
    }
  });
}

/** Onward is toward the feet, the back or the left. */
export const scroll = ({ session, across }: Plane, count: number) =>
  session.step(across, across === 2 ? -count : count);

function dragFrom(plane: Plane, start: Point, event: PointerEvent, onLocated: () => void): Drag {
  const { session, regions } = plane;
  const pans = event.button === 1 || event.shiftKey;
  const tool = pans ? "pan" : event.button === 2 ? "zoom" : session.look.tool;
  if (tool === "pan") return (_, by) => plane.pan(by);
  if (tool === "zoom") return (_, by) => plane.zoomBy(1.01 ** -by[1], start);
  if (tool === "window") return (_, by) => adjust(plane, by);
  if (tool === "locate") {
    const locate = (to: Point) => {
      session.moveTo(plane.placeAt(to));
      onLocated();
    };
    locate(start);
    return locate;
  }
  const grip = gripAt(plane, start);
  const region = grip?.region ?? regions.add(plane.placeAt(start));
  const [{ centre }, held] = [region, plane.placeAt(start)];
  let moved = false;
  regions.select(region);
  return (to) => {
    moved ||= apart(start, to) > CLICK_PIXELS;
    if (!moved) return;
    const place = plane.placeAt(to);
    const radius = clamp(distance(centre, place), RADII.least, RADII.most);
    if (!grip || grip.rim) regions.edit(region, { radius: Math.round(radius * 20) / 20 });
    else regions.edit(region, { centre: vector((n) => centre[n] + place[n] - held[n]) });
  };
}

/** The smallest first, so that one inside another can be had. */
function gripAt(plane: Plane, at: Point): { region: Region; rim: boolean } | undefined {
  if (plane.session.look.tool !== "sphere") return undefined;
  for (const region of plane.regions.all.toSorted((a, b) => a.radius - b.radius)) {
    const radius = plane.radiusOf(region);
    const beyond = apart(at, plane.pointOf(region.centre)) - radius;
    if (beyond <= RIM_PIXELS) return { region, rim: beyond > -Math.min(RIM_PIXELS, radius / 3) };
  }
  return undefined;
}

/** The CT's window, or without a CT in view the top of the PET's range. */
function adjust({ session }: Plane, [x, y]: Point): void {
  const [low, high] = session.shownCt ? session.look.ctRange : session.look.petRange;
  if (!session.shownCt) {
    session.change({ petRange: [low, low + (high - low) * 1.005 ** (x + y)] });
    return;
  }
  const half = clamp(((high - low) / 2) * 1.005 ** x, 1, 10_000);
  const level = (low + high) / 2 + (y * half) / 200;
  session.change({ ctRange: [level - half, level + half] });
}
