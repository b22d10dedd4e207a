// The kinds of measurement. `ShapeTool` makes a tool of each entry.
import type { Frame, Point } from "../images/frames";
import { suvOf } from "../images/uptake";
import { ask } from "../ui/ask";
import type { Drawing, ShapeKind } from "./annotations";
import {
  angleBetween,
  ellipseArea,
  ellipseStatistics,
  figure,
  lengthOf,
  type Segment,
} from "./figures";
import { canBeCalibrated, scaleFor } from "./scale";

export interface Shape {
  /** How many points each stroke has. The user places them in this order. */
  strokes: number[];
  /** The lines to draw through the points placed so far. By default, the strokes. */
  outline?(points: Point[]): Point[][];
  /** What to write beside it once all points are placed. */
  label(drawing: Drawing, frame: Frame): string[];
  /** Why it cannot be drawn on this frame, if so. */
  refusal?(frame: Frame): string | undefined;
  /** Asks for the rest once it is drawn. No answer takes the drawing away. */
  complete?(): Promise<Pick<Drawing, "text" | "millimetres"> | undefined>;
  /** A new one replaces the one that a frame had. */
  onePerFrame?: boolean;
}

const ELLIPSE_STEPS = 96;

export const SHAPES: Record<ShapeKind, Shape> = {
  length: {
    strokes: [2],
    label({ points }, frame) {
      const scale = scaleFor(frame, points);
      const length = lengthOf(points as Segment, scale);
      if (!scale.spacing) return [`${length.toFixed(1)} pixels`];
      return [`${length.toFixed(length < 10 ? 2 : 1)} mm`, scale.basis];
    },
  },
  angle: {
    strokes: [3],
    label({ points }, frame) {
      const [first, vertex, last] = points as [Point, Point, Point];
      const angle = angleBetween([vertex, first], [vertex, last], scaleFor(frame, points));
      return angle === undefined ? [] : [`${angle.toFixed(1)}°`];
    },
  },
  cobb: {
    strokes: [2, 2],
    label({ points }, frame) {
      const [first, second] = [points.slice(0, 2) as Segment, points.slice(2) as Segment];
      const angle = angleBetween(first, second, scaleFor(frame, points));
      if (angle === undefined) return [];
      // Two lines make two angles, and only the anatomy says if a curve is past 90 degrees.
      const acute = Math.min(angle, 180 - angle);
      return [`Cobb ${acute.toFixed(1)}°`, `supplement ${(180 - acute).toFixed(1)}°`];
    },
  },
  ellipse: {
    strokes: [2],
    outline(points) {
      const [[left, top], [right, bottom]] = points as Segment;
      const around = Array.from({ length: ELLIPSE_STEPS + 1 }, (_, step): Point => {
        const turn = (2 * Math.PI * step) / ELLIPSE_STEPS;
        return [
          (left + right + (right - left) * Math.cos(turn)) / 2,
          (top + bottom + (bottom - top) * Math.sin(turn)) / 2,
        ];
      });
      return [around];
    },
    label({ points }, frame) {
      const scale = scaleFor(frame, points);
      const area = figure(ellipseArea(points as Segment, scale), 1);
      const size = scale.spacing ? [`Area ${area} mm²`, scale.basis] : [`Area ${area} pixels`];
      const values = !frame.colour && ellipseStatistics(points as Segment, frame);
      if (!values) return size;
      const unit = frame.unit || "(no unit)";
      const { mean, deviation } = values;
      const stated = [`Mean ${figure(mean, 1)} ${unit}`, `SD ${figure(deviation, 1)} ${unit}`];
      return [...size, ...stated, ...inSuv(values, frame)];
    },
  },
  text: {
    strokes: [2],
    label: ({ text }) => (text ? [text] : []),
    async complete() {
      const text = await ask({ title: "Add a note", label: "Text", action: "Add" });
      return text ? { text } : undefined;
    },
  },
  calibration: {
    strokes: [2],
    onePerFrame: true,
    label: ({ millimetres }) => (millimetres ? [`Marker: ${millimetres} mm`] : []),
    refusal: (frame) =>
      canBeCalibrated(frame)
        ? undefined
        : "This image has the scanner's own scale, so it is not calibrated on a marker.",
    async complete() {
      const answer = await ask({
        title: "Calibrate on this marker",
        label: "Its true length in mm",
        note: "Lengths on this image will be true for anatomy at the same depth as the marker.",
        action: "Calibrate",
        decimal: true,
        objection: (text) =>
          parseMillimetres(text) ? "" : "Type a length from 0.1 to 999 mm, such as 25 or 25.4.",
      });
      return answer ? { millimetres: parseMillimetres(answer) } : undefined;
    },
  },
};

export const pointCount = (shape: Shape) => shape.strokes.reduce((sum, count) => sum + count);

export function outlineOf(shape: Shape, points: Point[]): Point[][] {
  const left = [...points];
  const strokes = shape.strokes.map((count) => left.splice(0, count));
  return shape.outline?.(points) ?? strokes.filter((stroke) => stroke.length > 1);
}

function inSuv(
  values: { mean: number; deviation: number; highest: number },
  frame: Frame,
): string[] {
  const suv = suvOf(frame.id);
  if (!suv) return [];
  const { factor, unit, caution } = suv;
  if (factor === undefined) return ["No SUV"];
  const [mean, deviation, highest] = [values.mean, values.deviation, values.highest].map((value) =>
    (value * factor).toFixed(2),
  );
  return [`${unit} mean ${mean}, SD ${deviation}`, `${unit} max ${highest}`, caution].filter(
    Boolean,
  );
}

/** Takes a decimal comma, but not "1,000", which may mean one or a thousand. */
function parseMillimetres(text: string): number | undefined {
  if (!/^\d{1,3}(\.\d+|,\d{1,2})?$/.test(text)) return undefined;
  const millimetres = Number(text.replace(",", "."));
  return millimetres >= 0.1 ? millimetres : undefined;
}
