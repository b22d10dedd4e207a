import { fetchArrangement } from "../server/api";
import type { Arrangement, Series, Stack, Study } from "../server/types";
import type { Frame } from "./frames";
import { frameId, loadStored } from "./stored";
import { loadSuv } from "./uptake";

/** A stack, with what it belongs to. */
export interface Entry {
  study: Study;
  series: Series;
  stack: Stack;
  /** How its study relates to the page's own, such as "Prior". Empty for the page's own. */
  relation: string;
}

/** What one pane scrolls through. */
export interface Source {
  entry: Entry;
  arrangement: Arrangement;
  ids: string[];
  load(index: number): Promise<Frame>;
  caption(index: number): string;
}

const sources = new WeakMap<Entry, Source>();

export function entriesOf(study: Study, relation = ""): Entry[] {
  return study.series.flatMap((series) =>
    series.stacks.map((stack) => ({ study, series, stack, relation })),
  );
}

export async function openSource(entry: Entry): Promise<Source> {
  const source =
    sources.get(entry) ??
    storedSource(entry, await fetchArrangement(entry.study.key, entry.stack.images[0]));
  if (entry.series.modality === "PT" && !sources.has(entry))
    await loadSuv(entry.study.key, entry.stack.images[0], source.ids);
  sources.set(entry, source);
  return source;
}

function storedSource(entry: Entry, arrangement: Arrangement): Source {
  const { frames, batch } = arrangement;
  const study = entry.study.key;
  const at = (index: number) => {
    const frame = frames[index];
    if (!frame) throw new Error(`This stack has no image ${index + 1}.`);
    return frame;
  };
  return {
    entry,
    arrangement,
    ids: frames.map((frame) => frameId({ study, ...frame })),
    load: async (index) => loadStored({ study, ...at(index) }, batch),
    caption(index) {
      const { number, frame } = at(index);
      const place =
        frames[0]?.image === frames.at(-1)?.image ? `Frame ${frame}` : `Image ${index + 1}`;
      const repeatsPlace = frames.length > 1 && place === `Image ${number}`;
      return [
        number && !repeatsPlace && `No. ${number}`,
        frames.length > 1 && `${place} of ${frames.length}`,
      ]
        .filter(Boolean)
        .join(" · ");
    },
  };
}

/** The entry of another study that is most like this one: the same view of the same part. */
export function counterpart(entry: Entry | undefined, candidates: Entry[]): Entry | undefined {
  const likeness = ({ series, stack }: Entry) =>
    (stack.replaced ? 0 : 8) +
    (series.modality === entry?.series.modality ? 4 : 0) +
    (series.subject === entry?.series.subject ? 2 : 0) +
    (stack.view === entry?.stack.view ? 1 : 0);
  return candidates.toSorted((a, b) => likeness(b) - likeness(a))[0];
}
