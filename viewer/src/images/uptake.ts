// The SUV of PET slices, by the server's factors.
import { recallAsked } from "../fusion/kept";
import { fetchManifest, seriesOf } from "../fusion/server";
import { reasonOf } from "../server/api";
import { frameId } from "./stored";

export interface Suv {
  /** From a frame's values to `unit`. Nothing if there is no SUV, and `reason` says why. */
  factor: number | undefined;
  unit: string;
  reason: string;
  /** Says what the user supplied in place of the file's values. */
  caution: string;
}

const byFrame = new Map<string, Suv>();
const without = (reason: string): Suv => ({ factor: undefined, unit: "", reason, caution: "" });

/** Nothing for a frame that is not PET. */
export const suvOf = (id: string) => byFrame.get(id);

/** Never fails: the pictures are shown without SUV. */
export async function loadSuv(study: string, image: string, ids: string[]): Promise<void> {
  let reason = "This image is not among the slices of its series.";
  try {
    const { pet } = await fetchManifest(study, { image });
    const { images, ...suv } = await seriesOf(study, pet).imageFactors(recallAsked(pet));
    reason = suv.reason || reason;
    for (const [image, frame, factor] of images)
      byFrame.set(frameId({ study, image, frame }), { ...suv, factor });
  } catch (error) {
    reason = reasonOf(error);
  }
  for (const id of ids) if (!byFrame.has(id)) byFrame.set(id, without(reason));
}

/** A cut through slices has their factor, if they share one. */
export function shareSuv(slices: string[], cuts: string[]): void {
  const [first, ...others] = slices.map(suvOf);
  if (!first) return;
  const alike = others.every((other) => other?.factor === first.factor);
  const suv = alike ? first : without("Each slice has a factor of its own. Use Fusion.");
  for (const id of cuts) byFrame.set(id, suv);
}
