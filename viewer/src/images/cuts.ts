// Planes through a regular volume, as sources like any other. The server chooses the planes.
import type { Samples } from "../server/api";
import type { Axis, Cut, Volume, Voxel } from "../server/types";
import { cachedFrame, cacheFrame, type Frame, type Point } from "./frames";
import type { Source } from "./source";
import { shareSuv } from "./uptake";

const AT_ONCE = 4;
const MOST_BYTES = 1.5 * 1024 ** 3;

/** Every slice, or an error: a volume with a hole in it would mislead. */
export async function loadSlices(
  source: Source,
  signal: AbortSignal,
  onProgress: (loaded: number) => void,
): Promise<Frame[]> {
  const slices: Frame[] = [];
  let [next, loaded, bytes, failed] = [0, 0, 0, false];
  const work = async () => {
    try {
      while (!failed && next < source.ids.length) {
        const index = next++;
        const slice = await source.load(index);
        signal.throwIfAborted();
        bytes += slice.values.byteLength;
        if (bytes > MOST_BYTES) throw new Error("The volume is too large for a browser to hold.");
        slices[index] = slice;
        if (!failed) onProgress(++loaded);
      }
    } catch (error) {
      failed = true;
      throw error;
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  return slices;
}

export function cutSource(of: Source, volume: Volume, cut: Cut, slices: Frame[]) {
  // The cuts take the middle slice's window, unit and polarity.
  const model = slices[(slices.length - 1) >> 1] as Frame;
  const count = volume.size[cut.across];
  const idAt = (index: number) => `cut:${of.ids[0]}/${cut.across}/${index}`;
  const [width, height] = [volume.spacing[cut.rightward.index], volume.spacing[cut.downward.index]];
  const header = {
    ...model,
    columns: volume.size[cut.rightward.index],
    rows: volume.size[cut.downward.index],
    type: slices.every((slice) => slice.type === model.type) ? model.type : "float32",
    aspect: height / width,
    edges: cut.edges,
    calibration: { ...model.calibration, spacing: { width, height } },
    padding: slices.find((slice) => slice.padding)?.padding ?? null,
    lossy: slices.some((slice) => slice.lossy),
  } satisfies Samples;
  const ids = Array.from({ length: count }, (_, index) => idAt(index));
  shareSuv(of.ids, ids);
  return {
    ...of,
    ids,
    caption: (index) => `${cut.name} · ${index + 1} of ${count}`,
    load: async (index) =>
      cachedFrame(idAt(index)) ??
      cacheFrame(idAt(index), { ...header, values: cutValues(header, volume, cut, slices, index) }),
  } satisfies Source;
}

/** Where the centre of a voxel lies in a cut. */
export function pointOf(voxel: Voxel, volume: Volume, cut: Cut): Point {
  const along = (axis: Axis) => counted(voxel[axis.index], axis, volume) + 0.5;
  return [along(cut.rightward), along(cut.downward)];
}

/** The voxel nearest to a point in the cut at `depth`. */
export function voxelAt([x, y]: Point, depth: number, volume: Volume, cut: Cut): Voxel {
  const voxel: Voxel = [depth, depth, depth];
  const place = (axis: Axis, position: number) => {
    const inside = Math.max(0, Math.min(volume.size[axis.index] - 1, Math.floor(position)));
    voxel[axis.index] = counted(inside, axis, volume);
  };
  place(cut.rightward, x);
  place(cut.downward, y);
  return voxel;
}

function counted(position: number, axis: Axis, volume: Volume): number {
  return axis.reversed ? volume.size[axis.index] - 1 - position : position;
}

function cutValues(header: Samples, volume: Volume, cut: Cut, slices: Frame[], depth: number) {
  const { rows, columns, type } = header;
  const Kind = type === "int16" ? Int16Array : type === "uint16" ? Uint16Array : Float32Array;
  const values = new Kind(rows * columns);
  const voxel: Voxel = [depth, depth, depth];
  for (let row = 0; row < rows; row++) {
    voxel[cut.downward.index] = counted(row, cut.downward, volume);
    for (let column = 0; column < columns; column++) {
      voxel[cut.rightward.index] = counted(column, cut.rightward, volume);
      const slice = slices[voxel[2]] as Frame;
      values[row * columns + column] = slice.values[voxel[1] * slice.columns + voxel[0]] as number;
    }
  }
  return values;
}
