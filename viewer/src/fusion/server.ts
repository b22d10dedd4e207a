// What `filmroom.web.pet` sends and takes. Positions are in mm, along the patient's axes (LPS).
import { BASE, fetchOrExplain } from "../server/api";
import { call } from "../server/reporting";

export type Vector = [number, number, number];

export interface Choice {
  key: string;
  title: string;
}

export interface Manifest {
  pets: Choice[];
  pet: string;
  /** Names the PET's frame of reference. */
  space: string;
  /** Those in that frame of reference, the most fitting first. */
  cts: Choice[];
  /** Says why the CT that one would expect is not there. */
  note: string;
  reports: Choice[];
}

export interface Grid {
  /** Columns, rows and slices; the first voxel's centre; and the step to the next along each. */
  size: Vector;
  origin: Vector;
  steps: [Vector, Vector, Vector];
  /** A caption for each time frame or gate. */
  frames: string[];
  /** The frame to open with. */
  start: number;
  /** How many slices come in one answer. */
  batch: number;
  /** For each of the patient's axes: the plane across it, and the letters against and along it. */
  axes: { plane: string; letters: [string, string] }[];
}

/** What the user typed in place of the file's values. */
export type Supplied = Partial<Record<"weight" | "height" | "dose" | "injected", string>>;

export interface Asked {
  type: string;
  supplied: Supplied;
}

export interface Uptake {
  unit: string;
  /** Why the values are not SUV. Empty if they are. */
  reason: string;
  /** From a slice's rescaled values to `unit`, by frame and slice. */
  factors: number[][];
  usualTop: number | null;
  /** Says what the user supplied, if that went into the values. */
  caution: string;
  /** `mark` says if the value is not as the file has it. */
  inputs: { name: string; value: string; tag: string; mark: string }[];
  steps: string[];
  notes: string[];
  types: Choice[];
}

export interface ImageFactors extends Pick<Uptake, "unit" | "reason" | "caution"> {
  /** Empty if there is no SUV. Frames count from 1. */
  images: [image: string, frame: number, factor: number][];
}

export interface Region {
  name: string;
  centre: Vector;
  radius: number;
  /** Only voxels from this value, or from this percentage of the sphere's maximum, count. */
  threshold: { value: number; percent: boolean } | null;
}

export interface Measured {
  figures: [name: string, value: string][];
  /** The threshold in the values' unit. */
  level: number | null;
  notes: string[];
}

export interface Curves {
  csv: string;
  /** A picture, as a data address. */
  plot: string;
}

/** A value is `stored * slope + intercept`. */
export interface Slice {
  stored: Uint16Array;
  slope: number;
  intercept: number;
}

export type Question = Asked & { frame: number; regions: Region[] };

export const fusionAddress = (study: string, query: Record<string, string>) =>
  `${BASE}/studies/${study}/pet?${new URLSearchParams(query)}`;

export const fetchManifest = (study: string, query: Record<string, string>) =>
  call<Manifest>("GET", `/studies/${study}/pet/manifest?${new URLSearchParams(query)}`);

export type SeriesOnServer = ReturnType<typeof seriesOf>;

export function seriesOf(study: string, key: string) {
  const start = `/studies/${study}/pet/${key}`;
  return {
    key,
    grid: () => call<Grid>("GET", `${start}/grid`),
    uptake: (asked: Asked) => call<Uptake>("POST", `${start}/suv`, asked),
    imageFactors: (asked: Asked) => call<ImageFactors>("POST", `${start}/factors`, asked),
    measure: (question: Question) => call<Measured[]>("POST", `${start}/regions`, question),
    curves: (question: Question) => call<Curves>("POST", `${start}/curves`, question),
    save: (question: Question) => call<Choice>("POST", `${start}/report`, question),
    async slices(frame: number, first: number, pixels: number): Promise<Slice[]> {
      const buffer = await fetchOrExplain(`${start}/slices?frame=${frame}&first=${first}`);
      const [numbers, bytes] = [new DataView(buffer), 16 + 2 * pixels];
      return Array.from({ length: buffer.byteLength / bytes }, (_, at) => ({
        slope: numbers.getFloat64(at * bytes, true),
        intercept: numbers.getFloat64(at * bytes + 8, true),
        stored: new Uint16Array(buffer, at * bytes + 16, pixels),
      }));
    },
  };
}
