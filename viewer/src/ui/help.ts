import type { CommandGroups } from "./command";
import { element, showSheet } from "./dom";
import { keyLabel } from "./keys";

const NOTICES = `${import.meta.env.BASE_URL}THIRD-PARTY-NOTICES.txt`;
const TITLE = "Keys and gestures";
const GESTURES = [
  ["Drag", "The chosen tool, with the mouse or one finger."],
  ["Wheel", "Previous or next image."],
  ["Right drag", "Zoom. So does Ctrl with the wheel."],
  ["Middle drag", "Pan. So does Shift with a drag."],
  ["Two fingers", "Pinch to zoom, and move to pan."],
];
const BASES = [
  ["calibrated", "On a marker of known size. True at the marker's depth."],
  ["corrected for magnification", "By the device, for a depth that it assumed."],
  ["at the detector", "The size of the shadow, which is larger than the anatomy."],
  ["in the patient", "The geometry of a CT, MR, PET or ultrasound scanner."],
  ["on the scanned film", "The size on the film, which may not be life size."],
  ["calibration unknown", "The image has a pixel size but does not say what it rests on."],
  ["pixels", "The image has no usable pixel size."],
];

const TOPICS = { "Mouse and touch": GESTURES, "What a length rests on": BASES };

export function showHelp(groups: CommandGroups, topics: Record<string, string[][]> = TOPICS): void {
  const keySections = Object.entries(groups).map(([name, commands]) =>
    section(
      name,
      commands.map(({ keys, label, help }) => [
        shortened(keys).map((key) => element("kbd", {}, key)),
        label === help ? [help] : [element("strong", {}, label), " ", help],
      ]),
    ),
  );
  const plain = (rows: string[][]) => rows.map(([term = "", text = ""]): Row => [[term], [text]]);
  showSheet(
    "help",
    TITLE,
    element(
      "div",
      { class: "help-columns" },
      ...keySections,
      ...Object.entries(topics).map(([title, rows]) => section(title, plain(rows))),
    ),
    element(
      "p",
      { class: "dim" },
      element("a", { href: NOTICES, target: "_blank" }, "Third-party notices"),
    ),
  );
}

type Row = [term: (Node | string)[], text: (Node | string)[]];

function section(title: string, rows: Row[]): HTMLElement {
  const lines = rows.map(([term, text]) =>
    element("div", {}, element("dt", {}, ...term), element("dd", {}, ...text)),
  );
  return element("section", {}, element("h3", {}, title), element("dl", {}, ...lines));
}

function shortened(keys: string[]): string[] {
  if (keys.every((key) => key.startsWith("Shift+Arrow"))) return ["Shift", "arrows"];
  return keys.length > 4 ? [`${keys[0]} to ${keys.at(-1)}`] : keys.slice(0, 2).map(keyLabel);
}
