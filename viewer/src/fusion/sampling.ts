// A plane through a volume, whatever way its grid lies in the patient.
import type { Vector } from "./server";
import { AXES, type Volume, vector } from "./volume";

/** Points in the patient: the first, and the steps to the next in a row and to the next row. */
export interface Raster {
  start: Vector;
  right: Vector;
  down: Vector;
  width: number;
  height: number;
}

/** Trilinear. NaN outside the volume, and where a slice has not arrived. */
export function sample(volume: Volume, raster: Raster): Float32Array {
  const { start, width, height } = raster;
  const { slices, grid } = volume;
  const [columns, rows, count] = grid.size;
  const { gains, offsets } = volume.scales();
  const first = volume.voxelAt(start);
  const stride = (step: Vector) => {
    const next = volume.voxelAt(vector((n) => start[n] + step[n]));
    return vector((n) => next[n] - first[n]);
  };
  const [right, down] = [stride(raster.right), stride(raster.down)];
  const [dx, dy, dz] = right;
  const values = new Float32Array(width * height).fill(Number.NaN);

  for (let line = 0; line < height; line++) {
    const origin = vector((n) => first[n] + line * down[n]);
    const [from, to] = within(origin, right, grid.size, width);
    const [startX, startY, startZ] = origin;
    for (let at = from; at <= to; at++) {
      const x = Math.min(Math.max(startX + at * dx, 0), columns - 1);
      const y = Math.min(Math.max(startY + at * dy, 0), rows - 1);
      const z = Math.min(Math.max(startZ + at * dz, 0), count - 1);
      const column = x | 0;
      const row = y | 0;
      const index = z | 0;
      const near = slices[index];
      if (!near) continue;
      const cell = row * columns + column;
      const below = y > row ? columns : 0;
      let value =
        bilinear(near.stored, cell, below, x - column, y - row) * (gains[index] as number) +
        (offsets[index] as number);
      if (z > index) {
        const far = slices[index + 1];
        if (!far) continue;
        const other =
          bilinear(far.stored, cell, below, x - column, y - row) * (gains[index + 1] as number) +
          (offsets[index + 1] as number);
        value += (other - value) * (z - index);
      }
      values[line * width + at] = value;
    }
  }
  return values;
}

function bilinear(stored: Uint16Array, cell: number, below: number, x: number, y: number): number {
  const beside = x > 0 ? 1 : 0;
  const upper = (stored[cell] as number) * (1 - x) + (stored[cell + beside] as number) * x;
  const lower =
    (stored[cell + below] as number) * (1 - x) + (stored[cell + below + beside] as number) * x;
  return upper + (lower - upper) * y;
}

/** The first and last point of a line that lie in some voxel. */
function within(origin: Vector, step: Vector, size: Vector, width: number): [number, number] {
  let [from, to] = [0, width - 1];
  for (const n of AXES) {
    const [before, after] = [-0.5 - origin[n], size[n] - 0.5 - origin[n]];
    if (Math.abs(step[n]) < 1e-9) {
      if (before > 0 || after < 0) return [0, -1];
      continue;
    }
    from = Math.max(from, Math.ceil(Math.min(before / step[n], after / step[n])));
    to = Math.min(to, Math.floor(Math.max(before / step[n], after / step[n])));
  }
  return [from, to];
}
