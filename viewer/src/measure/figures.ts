// The arithmetic of measurements, on points in pixel coordinates.
import { isMeasured } from "../display/voi";
import type { Frame, Point } from "../images/frames";
import type { Scale } from "./scale";

export type Segment = [Point, Point];

/** With `decimals`, or with more where fewer would leave under three digits that count. */
export function figure(value: number, decimals: number): string {
  const size = Math.abs(value);
  if (size && size < 1e-4) return value.toExponential(2);
  const needed = size ? 2 - Math.floor(Math.log10(size)) : 0;
  return Number.isInteger(value) && !decimals
    ? `${value}`
    : value.toFixed(Math.max(decimals, needed));
}

/** In mm, or in pixels if the scale has no spacing. */
export function lengthOf([from, to]: Segment, { spacing }: Scale): number {
  const { width, height } = spacing ?? { width: 1, height: 1 };
  return Math.hypot((to[0] - from[0]) * width, (to[1] - from[1]) * height);
}

/** From 0 to 180 degrees between two directions. Nothing if either has no length. */
export function angleBetween(first: Segment, second: Segment, scale: Scale): number | undefined {
  const direction = ([from, to]: Segment): Point => [
    to[0] - from[0],
    (to[1] - from[1]) * scale.aspect,
  ];
  const [[ax, ay], [bx, by]] = [direction(first), direction(second)];
  if (!(ax || ay) || !(bx || by)) return undefined;
  return (Math.atan2(Math.abs(ax * by - ay * bx), ax * bx + ay * by) * 180) / Math.PI;
}

/** Of the ellipse in the box with these opposite corners: in mm², or else in pixels. */
export function ellipseArea([from, to]: Segment, { spacing }: Scale): number {
  const pixels = (Math.PI / 4) * Math.abs((to[0] - from[0]) * (to[1] - from[1]));
  return spacing ? pixels * spacing.width * spacing.height : pixels;
}

/** Over the pixels whose centres are inside. The deviation is that of the population. */
export function ellipseStatistics([from, to]: Segment, frame: Frame) {
  const [centreX, centreY] = [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2];
  const [radiusX, radiusY] = [Math.abs(to[0] - from[0]) / 2, Math.abs(to[1] - from[1]) / 2];
  const covered = (centre: number, reach: number, count: number): Point => [
    Math.max(0, Math.ceil(centre - reach - 0.5)),
    Math.min(count - 1, Math.floor(centre + reach - 0.5)),
  ];
  let [count, mean, squares, highest] = [0, 0, 0, -Infinity];
  const [firstRow, lastRow] = covered(centreY, radiusY, frame.rows);
  for (let row = firstRow; row <= lastRow; row++) {
    const reach = radiusX * Math.sqrt(1 - ((row + 0.5 - centreY) / radiusY) ** 2);
    const [first, last] = covered(centreX, reach, frame.columns);
    for (let column = first; column <= last; column++) {
      const value = frame.values[row * frame.columns + column] as number;
      if (!isMeasured(value, frame)) continue;
      highest = Math.max(highest, value);
      // Welford's method, which loses nothing when the mean is far larger than the spread.
      const deviation = value - mean;
      mean += deviation / ++count;
      squares += deviation * (value - mean);
    }
  }
  return count ? { mean, deviation: Math.sqrt(squares / count), highest } : undefined;
}
