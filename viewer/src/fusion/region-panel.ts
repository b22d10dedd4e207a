// Each region's size, threshold and figures; their curves; and saving them.
import { reportAddress } from "../server/api";
import { button, element, iconButton } from "../ui/dom";
import { attempt } from "../ui/status";
import { showCurves } from "./curves";
import { chooser, facts, labelled, numberBox, put, row } from "./fields";
import { RADII, type Regions } from "./regions";
import type { Choice, Region } from "./server";
import type { Session } from "./session";

const USUAL_THRESHOLDS = {
  percent: { value: 40, percent: true },
  value: { value: 2.5, percent: false },
};

export interface Place {
  study: string;
  reports: Choice[];
  maySave: boolean;
  goTo(region: Region): void;
}

export function regionPanel(session: Session, regions: Regions, place: Place): HTMLElement {
  const [list, saved] = [element("div"), element("div", { class: "pet-saved", role: "status" })];
  const empty = element(
    "small",
    {},
    "Choose Sphere, then drag from the middle of a spot to its edge.",
  );
  const link = ({ key, title }: Choice) =>
    element("a", { href: reportAddress(place.study, key), target: "_blank" }, title);
  const waiting = (label: string, work: () => Promise<void>) => {
    const control = button(label, async () => {
      control.disabled = true;
      await attempt(work);
      control.disabled = false;
    });
    return control;
  };
  const save = waiting("Save as a report", async () => {
    const made = link(await session.series.save(regions.question()));
    saved.prepend(made);
    made.scrollIntoView({ block: "center" });
  });
  const actions = row(
    ...(session.grid.frames.length > 1
      ? [waiting("Curves", () => showCurves(session, regions))]
      : []),
    place.maySave ? save : element("small", {}, "Saving regions needs the clinician role."),
  );
  let updates: (() => void)[] = [];
  const update = () => {
    for (const one of updates) one();
  };
  const rebuild = () => {
    const cards = regions.all.map((region) => card(session, regions, region, place));
    list.replaceChildren(...cards.map(({ root }) => root));
    updates = cards.map((one) => one.update);
    [empty.hidden, actions.hidden] = [cards.length > 0, !cards.length];
    update();
  };
  regions.addEventListener("list", rebuild);
  regions.addEventListener("change", update);
  rebuild();
  saved.append(...place.reports.map(link));
  return element(
    "section",
    { "aria-label": "Regions" },
    element("h2", {}, "Regions"),
    empty,
    list,
    actions,
    saved,
  );
}

function card(session: Session, regions: Regions, region: Region, place: Place) {
  const edit = (change: Partial<Region>) => {
    regions.edit(region, change);
    regions.settle();
  };
  const name = element("input", { "aria-label": "Name", maxlength: "64", value: region.name });
  name.addEventListener("change", () => edit({ name: name.value.trim() || region.name }));
  const bounds = { min: `${2 * RADII.least}`, max: `${2 * RADII.most}` };
  const diameter = numberBox(bounds, (value) => edit({ radius: value / 2 }));
  const kinds = [
    { key: "", title: "None" },
    { key: "percent", title: "% of max" },
    { key: "value", title: "Fixed" },
  ];
  const kind = chooser(kinds, "", (key) =>
    edit({ threshold: key ? USUAL_THRESHOLDS[key as keyof typeof USUAL_THRESHOLDS] : null }),
  );
  const level = numberBox({ min: "0" }, (value) =>
    edit({ threshold: { value, percent: Boolean(region.threshold?.percent) } }),
  );
  const [levelField, figures] = [labelled("At least", level), element("div")];
  const root = element(
    "article",
    { class: "region" },
    element(
      "header",
      {},
      name,
      iconButton("locate", "Go to it", () => place.goTo(region)),
      iconButton("delete", "Delete it", () => regions.remove(region)),
    ),
    row(labelled("Diameter, mm", diameter), labelled("Threshold", kind), levelField),
    figures,
  );
  root.style.setProperty("--colour", regions.colourOf(region));
  let shown: unknown = null;
  const update = () => {
    const [{ threshold }, result] = [region, regions.results.get(region)];
    root.classList.toggle("selected", region === regions.selected);
    put(name, region.name);
    put(diameter, Number((2 * region.radius).toFixed(1)));
    put(level, threshold?.value ?? "");
    kind.value = threshold ? (threshold.percent ? "percent" : "value") : "";
    levelField.hidden = !threshold;
    if (result === shown) return;
    shown = result;
    const note = (text: string) => element("p", { class: "pet-note" }, text);
    if (!result) figures.replaceChildren(element("small", {}, "Measuring…"));
    else if (result instanceof Error) figures.replaceChildren(note(result.message));
    else {
      const notes = [...result.notes, session.uptake.caution].filter(Boolean);
      figures.replaceChildren(facts(result.figures), ...notes.map(note));
    }
  };
  return { root, update };
}
