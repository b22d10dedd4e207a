// The words in a pane's corners, and the letters at its edges.

import type { Point } from "../images/frames";
import { suvOf } from "../images/uptake";
import { onMeasurementsChanged } from "../measure/annotations";
import { figure } from "../measure/figures";
import { calibrationOf } from "../measure/scale";
import { type Line, Words } from "../ui/words";
import type { Pane } from "./pane";
import { describeTurn, edgesOnScreen } from "./view";

export function addOverlay(pane: Pane): void {
  const words = new Words();
  let pointer: Point | undefined;
  const update = () => {
    const { frame, screen } = pane;
    words.write(frame ? edgesOnScreen(frame.edges, screen.view) : {}, corners(pane, pointer));
    pane.root.classList.toggle("of-other-study", Boolean(pane.entry?.relation));
  };
  pane.root.append(words.root);
  for (const name of ["pointermove", "pointerleave"] as const)
    pane.root.addEventListener(name, ({ clientX, clientY }) => {
      if (!pane.frame || !suvOf(pane.frame.id)) return;
      const { left, top } = pane.root.getBoundingClientRect();
      pointer = name === "pointermove" ? [clientX - left, clientY - top] : undefined;
      update();
    });
  pane.addEventListener("change", update);
  onMeasurementsChanged(update);
}

function corners(pane: Pane, pointer: Point | undefined): Record<string, Line[]> {
  const { entry, source, frame, voi, screen } = pane;
  if (!entry) return {};
  const { study, series, stack, relation } = entry;
  const turn = frame && describeTurn(screen.view);
  const basis = frame && calibrationOf(frame).basis;
  const window = voi && `W ${figure(voi.width, 0)} · L ${figure(voi.center, 0)}`;
  return {
    "corner at-top at-left": [
      relation && [`${relation} · ${study.date}`, "flag"],
      relation && study.needsReview && ["Needs review", "flag"],
      stack.replaced && ["Replaced version", "flag"],
      study.patientName,
      study.patientId,
    ],
    "corner at-top at-right": [`${study.date} ${study.time}`, series.title, stack.view],
    "corner at-bottom at-left": frame
      ? [
          ...uptake(pane, pointer),
          turn === "Mirrored" ? [turn, "flag"] : turn,
          pane.inverted && "Inverted",
          `Zoom ${Math.round(screen.magnification * devicePixelRatio * 100)}%`,
          window && `${window}${voi.curve.length ? " · VOI LUT" : ""}`,
        ]
      : [],
    "corner at-bottom at-right": [
      frame?.lossy && "Lossy compression",
      basis && `Scale: ${basis}`,
      source?.caption(pane.index),
    ],
  };
}

function uptake({ frame, screen }: Pane, pointer: Point | undefined): Line[] {
  const suv = frame && suvOf(frame.id);
  if (!suv) return [];
  const [column = -1, row = -1] = pointer ? screen.pixelAt(pointer).map(Math.floor) : [];
  const inside = column >= 0 && column < frame.columns && !frame.colour;
  const value = inside ? frame.values[row * frame.columns + column] : undefined;
  const stated = value !== undefined && `${figure(value, 0)} ${frame.unit}`;
  if (suv.factor === undefined) return [stated, ["No SUV", "flag"], suv.reason];
  const converted = value !== undefined && `${suv.unit} ${(value * suv.factor).toFixed(2)}`;
  return [converted, suv.caution && [suv.caution, "flag"]];
}
