// The choice of PET and CT, and how far they have loaded.
import { reasonOf } from "../server/api";
import { button, element } from "../ui/dom";
import { chooser, labelled } from "./fields";
import { fusionAddress, type Manifest, seriesOf } from "./server";
import type { Session } from "./session";
import { Volume } from "./volume";

export function petChooser(study: string, { pets, pet }: Manifest): HTMLElement {
  const open = (key: string) => location.assign(fusionAddress(study, { series: key }));
  return labelled("PET series", chooser(pets, pet, open));
}

export function seriesPanel(study: string, manifest: Manifest, session: Session): HTMLElement {
  const notes = element("div", { role: "status" });
  const note = (text: string) => element("p", { class: "pet-note" }, text);
  const select = chooser([...manifest.cts, { key: "", title: "None" }], "", (key) =>
    showFirstOf(manifest.cts.filter((one) => one.key === key)),
  );
  let turn = 0;

  async function showFirstOf(choices: Manifest["cts"]): Promise<void> {
    const mine = ++turn;
    void session.showCt(undefined);
    notes.replaceChildren(note(manifest.note));
    for (const { key, title } of choices) {
      select.value = key;
      try {
        const series = seriesOf(study, key);
        const grid = await series.grid();
        if (mine === turn) await session.showCt(new Volume(grid, series));
        return;
      } catch (error) {
        if (mine !== turn) return;
        notes.append(note(`${title} cannot be fused. ${reasonOf(error)}`));
      }
    }
    select.value = "";
  }
  void showFirstOf(manifest.cts);
  const ct = manifest.cts.length > 0 && labelled("CT series", select);
  return element("section", {}, petChooser(study, manifest), ct, notes);
}

/** Over the panes for as long as a slice is missing, as a gap would look like no uptake. */
export function progress(session: Session): HTMLElement {
  const text = element("span");
  const retry = button("Try again", () => {
    for (const volume of [session.pet, session.ct]) if (volume) void session.load(volume);
  });
  const root = element("p", { class: "fusion-progress flag" }, text, retry);
  session.watch(() => {
    const lines = Object.entries({ PET: session.pet, CT: session.ct }).flatMap(([name, volume]) => {
      if (!volume || volume.complete) return [];
      const count = `${volume.loaded} of ${volume.slices.length} ${name} slices`;
      const failure = session.failures.get(volume);
      return failure ? `Only ${count} are shown. ${failure}` : `Loaded ${count}…`;
    });
    text.textContent = lines.join(" ");
    root.hidden = !lines.length;
    retry.hidden = ![session.pet, session.ct].some((one) => one && session.failures.has(one));
  });
  return root;
}
