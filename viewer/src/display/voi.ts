// Windows and VOI LUTs (PS3.3 section C.11.2), as `filmroom.imaging.Window` has them.
import type { Frame } from "../images/frames";
import type { Voi } from "../server/types";

export interface Preset {
  name: string;
  /** Nothing stands for each frame's own. */
  voi: Voi | undefined;
}

const SIGMOID_POINTS = 256;
// This many widths from its center, a sigmoid is within a tenth of a grey level of its ends.
const SIGMOID_REACH = 2;
// A drag of this many screen pixels doubles the width, or moves the center by one width.
const DRAG_SPAN = 250;
export const CT_WINDOWS = [
  ["Soft tissue", 40, 400],
  ["Lung", -600, 1500],
  ["Bone", 500, 2000],
  ["Brain", 40, 80],
  ["Teeth", 1200, 4000],
] as const;

/** Brightness from 0 to 1, at even steps from `lower` to `upper`. */
export function curveOf(voi: Voi): { lower: number; upper: number; brightness: number[] } {
  let { center, width } = voi;
  let brightness = voi.curve.length ? voi.curve : [0, 1];
  if (voi.function === "SIGMOID") {
    width *= 2 * SIGMOID_REACH;
    brightness = Array.from({ length: SIGMOID_POINTS }, (_, step) => {
      const widths = ((2 * step) / (SIGMOID_POINTS - 1) - 1) * SIGMOID_REACH;
      return 1 / (1 + Math.exp(-4 * widths));
    });
  } else if (voi.function === "LINEAR" && width >= 1) {
    // A width of 1 is a threshold, which the GPU draws as a very steep ramp.
    [center, width] = [center - 0.5, Math.max(width - 1, 0.01)];
  }
  return { lower: center - width / 2, upper: center + width / 2, brightness };
}

/** Right widens the window, and down darkens the picture. */
export function dragged(voi: Voi, right: number, down: number, inverse: boolean): Voi {
  const narrowest = Math.max(Math.abs(voi.center) * 1e-5, 1e-12);
  const width = Math.min(Math.max(voi.width * 2 ** (right / DRAG_SPAN), narrowest), 1e30);
  const center = voi.center + ((inverse ? -down : down) * voi.width) / DRAG_SPAN;
  return { ...voi, center, width };
}

export function presetsFor(frame: Frame): Preset[] {
  const { voi } = frame;
  const exact = (center: number, width: number): Voi => ({
    center,
    width,
    function: "LINEAR_EXACT",
    curve: [],
  });
  const general = [
    { name: "More contrast", voi: { ...voi, width: voi.width * 0.6 } },
    { name: "Less contrast", voi: { ...voi, width: voi.width * 1.6 } },
  ];
  const hounsfield = CT_WINDOWS.map(([name, center, width]) => ({
    name,
    voi: { ...exact(center, width), function: "LINEAR" as const },
  }));
  const { lowest, highest } = rangeOf(frame);
  return [
    { name: "As it opened", voi: undefined },
    ...(frame.unit === "HU" ? hounsfield : general),
    { name: "All values", voi: exact((lowest + highest) / 2, highest - lowest || 1) },
    ...frame.statedVois.slice(1).map((voi, at) => ({ name: `Device's window ${at + 2}`, voi })),
  ];
}

export function isMeasured(value: number, { padding }: Frame): boolean {
  return Number.isFinite(value) && !(padding && value >= padding[0] && value <= padding[1]);
}

function rangeOf(frame: Frame) {
  let [lowest, highest] = [Infinity, -Infinity];
  for (let at = 0; at < frame.values.length; at++) {
    const value = frame.values[at] as number;
    if (!isMeasured(value, frame)) continue;
    if (value < lowest) lowest = value;
    if (value > highest) highest = value;
  }
  return lowest > highest ? { lowest: 0, highest: 0 } : { lowest, highest };
}
