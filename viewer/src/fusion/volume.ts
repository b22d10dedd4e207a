// One time frame of a series, which fills as its slices arrive.
import type { Grid, SeriesOnServer, Slice, Vector } from "./server";

export type Axis = 0 | 1 | 2;
export const AXES: Axis[] = [0, 1, 2];

const AT_ONCE = 3;

export const vector = (part: (axis: Axis) => number): Vector => [part(0), part(1), part(2)];
export const dot = (a: Vector, b: Vector) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
export const distance = (a: Vector, b: Vector) => Math.hypot(...vector((n) => a[n] - b[n]));
export const clamp = (value: number, low: number, high: number) =>
  Math.max(low, Math.min(high, value));

export class Volume {
  readonly slices: (Slice | undefined)[];
  /** What each slice's values are multiplied by. */
  factors: number[] = [];
  loaded = 0;
  /** Changes whenever its values do. */
  version = 0;
  /** The corners of the box around it. */
  readonly low: Vector;
  readonly high: Vector;
  private readonly inverse: Grid["steps"];
  private readonly waiting: number[];

  constructor(
    readonly grid: Grid,
    private readonly series: SeriesOnServer,
    readonly frame = 0,
  ) {
    const { size, steps, batch } = grid;
    this.inverse = inverted(steps);
    this.slices = Array.from({ length: size[2] }, () => undefined);
    this.waiting = Array.from({ length: Math.ceil(size[2] / batch) }, (_, at) => at * batch);
    const middle = this.placeOf(vector((n) => (size[n] - 1) / 2));
    const reach = (axis: Axis) =>
      dot(
        size,
        vector((n) => Math.abs(steps[n][axis])),
      ) / 2;
    this.low = vector((axis) => middle[axis] - reach(axis));
    this.high = vector((axis) => middle[axis] + reach(axis));
  }

  get complete(): boolean {
    return this.loaded === this.slices.length;
  }

  get bytes(): number {
    return this.grid.size.reduce((product, count) => product * count, 2);
  }

  /** About how long a voxel is along one of the patient's axes. */
  spacing(axis: Axis): number {
    return Math.max(...this.grid.steps.map((step) => Math.abs(step[axis])));
  }

  placeOf(voxel: Vector): Vector {
    const { origin, steps } = this.grid;
    return vector(
      (axis) =>
        origin[axis] +
        dot(
          voxel,
          vector((n) => steps[n][axis]),
        ),
    );
  }

  /** With fractions. */
  voxelAt(place: Vector): Vector {
    const offset = vector((axis) => place[axis] - this.grid.origin[axis]);
    return vector((n) => dot(offset, this.inverse[n]));
  }

  /** The nearest voxel's own value, which no interpolation has lowered. */
  valueAt(place: Vector): number | undefined {
    const [column, row, index] = this.voxelAt(place).map(Math.round) as Vector;
    const [columns, rows] = this.grid.size;
    const slice = this.slices[index];
    if (!slice || column < 0 || column >= columns || row < 0 || row >= rows) return undefined;
    const stored = slice.stored[row * columns + column] as number;
    return (stored * slice.slope + slice.intercept) * (this.factors[index] ?? 1);
  }

  /** By slice, a value is `stored * gain + offset`. */
  scales(): { gains: Float64Array; offsets: Float64Array } {
    const each = (name: "slope" | "intercept") =>
      Float64Array.from(this.slices, (slice, at) => (slice?.[name] ?? 0) * (this.factors[at] ?? 1));
    return { gains: each("slope"), offsets: each("intercept") };
  }

  /** Fetches what is nearest to `focus` first, and pauses once that gives nothing. */
  async load(focus: () => Vector | undefined, onProgress: () => void): Promise<void> {
    const { size, batch } = this.grid;
    const work = async () => {
      for (let place = focus(); place && this.waiting.length; place = focus()) {
        const wanted = this.voxelAt(place)[2] - batch / 2;
        this.waiting.sort((a, b) => Math.abs(b - wanted) - Math.abs(a - wanted));
        const first = this.waiting.pop() as number;
        const slices = await this.series
          .slices(this.frame, first, size[0] * size[1])
          .catch((error) => {
            this.waiting.push(first);
            throw error;
          });
        this.slices.splice(first, slices.length, ...slices);
        this.loaded += slices.length;
        this.version++;
        onProgress();
      }
    };
    await Promise.all(Array.from({ length: AT_ONCE }, work));
  }
}

/** The steps need not be at right angles: a gantry may be tilted. */
function inverted([a, b, c]: Grid["steps"]): Grid["steps"] {
  const row = (own: Vector, [x, y, z]: Vector, [u, v, w]: Vector) => {
    const normal: Vector = [y * w - z * v, z * u - x * w, x * v - y * u];
    return vector((n) => normal[n] / dot(own, normal));
  };
  return [row(a, b, c), row(b, c, a), row(c, a, b)];
}
