// Which series are shown, and in which colours.
import { CT_WINDOWS } from "../display/voi";
import { element } from "../ui/dom";
import { warn } from "../ui/status";
import { COLOUR_MAPS, type ColourMap, type Range } from "./colours";
import { choicesOf, chooser, labelled, numberBox, put, row, slider } from "./fields";
import type { Session } from "./session";

const TICKS = 4;

export const ctRanges = new Map<string, Range>(
  CT_WINDOWS.map(([name, level, width]) => [name, [level - width / 2, level + width / 2]]),
);

const short = (value: number) => `${Number(value.toPrecision(3))}`;

export function displayPanel(session: Session): HTMLElement {
  const { look } = session;
  const setRange = (low: number, high: number) => {
    warn(low < high ? "" : "The top of the range must be above its bottom.");
    if (low < high) session.change({ petRange: [low, high] });
  };
  const low = numberBox({}, (value) => setRange(value, look.petRange[1]));
  const high = numberBox({}, (value) => setRange(look.petRange[0], value));
  const blend = slider(100, (value) => session.change({ blend: value / 100, layers: "fused" }));
  const map = chooser(choicesOf(Object.keys(COLOUR_MAPS)), look.map, (name) =>
    session.change({ map: name as ColourMap }),
  );
  const window = chooser(choicesOf([...ctRanges.keys()]), "", (name) =>
    session.change({ ctRange: ctRanges.get(name) }),
  );
  window.append(element("option", { value: "", hidden: "" }, "Your own"));
  const withCt = row(labelled("CT window", window), labelled("Blend", blend));
  session.watch(() => {
    put(low, short(look.petRange[0]));
    put(high, short(look.petRange[1]));
    put(blend, look.blend * 100);
    map.value = look.map;
    window.value = [...ctRanges].find(([, range]) => `${range}` === `${look.ctRange}`)?.[0] ?? "";
    withCt.hidden = !session.ct;
  });
  const range = row(labelled("From", low), labelled("To", high));
  return element("section", {}, row(labelled("Colours", map), range), withCt);
}

export function colourBar(session: Session): HTMLElement {
  const [colours, ticks, unit] = [element("i"), element("div"), element("span")];
  session.watch(() => {
    const {
      map,
      petRange: [low, high],
    } = session.look;
    const level = (at: number) => short(low + ((high - low) * at) / TICKS);
    colours.style.background = `linear-gradient(to right, ${COLOUR_MAPS[map].join(", ")})`;
    ticks.replaceChildren(
      ...Array.from({ length: TICKS + 1 }, (_, at) => element("span", {}, level(at))),
    );
    unit.textContent = session.uptake.unit;
  });
  return element("div", { class: "colour-bar" }, unit, colours, ticks);
}

export function frameSlider(session: Session): HTMLElement | undefined {
  const { frames } = session.grid;
  if (frames.length < 2) return undefined;
  const input = slider(frames.length - 1, (frame) => void session.showFrame(frame));
  const caption = element("span");
  input.ariaLabel = "Frame or gate";
  session.watch(() => {
    put(input, session.pet.frame);
    caption.textContent = input.ariaValueText = frames[session.pet.frame] ?? "";
  });
  return element("label", { class: "frame-slider" }, caption, input);
}
