// The maximum intensity projection, turned about the patient's long axis.
import type { Vector } from "./server";
import { dot, type Volume, vector } from "./volume";

export class Projection {
  readonly width: number;
  readonly height: number;
  /** A cell's size in mm. No step between voxels is longer, so none is left empty. */
  readonly cell: [number, number];
  /** The direction in the patient that is rightward. At 0 we face the patient. */
  readonly right: Vector;
  /** Where the volume's centre falls. */
  readonly middle: [number, number] = [0, 0];
  private readonly centre: Vector;

  constructor(
    private readonly volume: Volume,
    degrees: number,
  ) {
    const { low, high, grid } = volume;
    const turn = (degrees * Math.PI) / 180;
    this.right = [Math.cos(turn), Math.sin(turn), 0];
    this.centre = vector((n) => (low[n] + high[n]) / 2);
    this.cell = [Math.max(...grid.steps.map(([x, y]) => Math.hypot(x, y))), volume.spacing(2)];
    this.width = Math.ceil(Math.hypot(high[0] - low[0], high[1] - low[1]) / this.cell[0]) + 4;
    this.height = Math.round((high[2] - low[2]) / this.cell[1]) + 4;
    // Voxels fall in the middle of their cells, as far as the angle allows.
    const [x, y] = this.pointOf(grid.origin);
    this.middle = [
      Math.floor(this.width / 2 + x) + 0.5 - x,
      Math.floor(this.height / 2 + y) + 0.5 - y,
    ];
  }

  /** In cells from the top left corner. */
  pointOf(place: Vector): [number, number] {
    const offset = vector((n) => place[n] - this.centre[n]);
    return [
      this.middle[0] + dot(offset, this.right) / this.cell[0],
      this.middle[1] - offset[2] / this.cell[1],
    ];
  }

  maxima(): Float32Array {
    const maxima = new Float32Array(this.width * this.height);
    this.eachSlice((stored, gain, offset, cells, shift) =>
      raise(maxima, stored, gain, offset, cells, shift),
    );
    return maxima;
  }

  /** The hottest voxel behind a point. Of equals it is the middle one. */
  hottestAt([x, y]: [number, number]): Vector | undefined {
    if (x < 0 || x >= this.width) return undefined;
    const wanted = Math.floor(y) * this.width + Math.floor(x);
    const [columns] = this.volume.grid.size;
    let [highest, found] = [-Infinity, [] as Vector[]];
    this.eachSlice((stored, gain, offset, cells, shift, index) => {
      for (
        let at = cells.indexOf(wanted - shift);
        at >= 0;
        at = cells.indexOf(wanted - shift, at + 1)
      ) {
        const value = (stored[at] as number) * gain + offset;
        if (value > highest) [highest, found] = [value, []];
        if (value === highest) found.push([at % columns, Math.floor(at / columns), index]);
      }
    });
    const middle = found[found.length >> 1];
    return middle && this.volume.placeOf(middle);
  }

  /** A voxel falls in `cells[its place in the slice] + shift`. */
  private eachSlice(
    visit: (
      stored: Uint16Array,
      gain: number,
      offset: number,
      cells: Int32Array,
      shift: number,
      index: number,
    ) => void,
  ): void {
    const { volume, width } = this;
    const [columns, rows] = volume.grid.size;
    const [left, top] = this.pointOf(volume.grid.origin);
    const stride = (voxel: Vector): [number, number] => {
      const [x, y] = this.pointOf(volume.placeOf(voxel));
      return [x - left, y - top];
    };
    const [across, down, through] = [stride([1, 0, 0]), stride([0, 1, 0]), stride([0, 0, 1])];
    const cells = new Int32Array(columns * rows);
    for (let row = 0; row < rows; row++)
      for (let column = 0; column < columns; column++)
        cells[row * columns + column] =
          Math.floor(left + column * across[0] + row * down[0]) +
          Math.floor(top + column * across[1] + row * down[1]) * width;
    const { gains, offsets } = volume.scales();
    volume.slices.forEach((slice, index) => {
      const shift = Math.round(index * through[0]) + Math.round(index * through[1]) * width;
      if (slice)
        visit(slice.stored, gains[index] as number, offsets[index] as number, cells, shift, index);
    });
  }
}

/** Apart from its caller, so that the browser compiles this loop once and for all. */
function raise(
  maxima: Float32Array,
  stored: Uint16Array,
  gain: number,
  offset: number,
  cells: Int32Array,
  shift: number,
): void {
  // Most of a PET is air, which raises nothing.
  const zero = Math.max(-1, Math.min(0xffff, Math.floor(-offset / gain))) | 0;
  for (let at = 0; at < stored.length; at++) {
    const level = stored[at] as number;
    if (level <= zero) continue;
    const value = level * gain + offset;
    const cell = (cells[at] as number) + shift;
    if (value > (maxima[cell] as number)) maxima[cell] = value;
  }
}

/** The side of the square about the long axis that holds every voxel above a value, in mm. */
export function girthOf(volume: Volume, least: number): number {
  let reach = 0;
  for (const degrees of [0, 90]) {
    const projection = new Projection(volume, degrees);
    const { width, middle, cell } = projection;
    projection.maxima().forEach((value, at) => {
      if (value > least)
        reach = Math.max(reach, (Math.abs((at % width) + 0.5 - middle[0]) + 0.5) * cell[0]);
    });
  }
  return 2 * reach;
}
