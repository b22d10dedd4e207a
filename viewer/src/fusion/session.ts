// What all panes and panels share.
import { figure } from "../measure/figures";
import { reasonOf } from "../server/api";
import type { ColourMap, Range } from "./colours";
import { keep } from "./kept";
import { girthOf } from "./projection";
import type { Asked, Grid, SeriesOnServer, Uptake, Vector } from "./server";
import { type Axis, clamp, Volume, vector } from "./volume";

export type Tool = "locate" | "sphere" | "window" | "zoom" | "pan";

export interface Look {
  layers: "fused" | "pet" | "ct";
  ctRange: Range;
  petRange: Range;
  map: ColourMap;
  /** The PET's part of a fused picture, from 0 to 1. */
  blend: number;
  crosshair: boolean;
  turning: boolean;
  tool: Tool;
}

// Of the top of the range: less than this looks like nothing.
const FAINT = 0.03;
const MOST_FRAME_BYTES = 512 * 1024 ** 2;
const MOST_VOLUME_BYTES = 1.5 * 1024 ** 3;
// While slices arrive, drawing each batch would take the time that loading needs.
const PROGRESS_MS = 400;

/** Fires "change" for anything, and "values" when the PET's frame or unit has changed. */
export class Session extends EventTarget {
  pet: Volume;
  ct: Volume | undefined;
  point: Vector;
  /** Where the pointer is, if it is over a plane. */
  hover: Vector | undefined;
  /** Why slices are missing, for each volume that lacks some. */
  readonly failures = new Map<Volume, string>();
  readonly look: Look = {
    layers: "fused",
    ctRange: [-160, 240],
    petRange: [0, 1],
    map: "Hot",
    blend: 0.5,
    crosshair: true,
    turning: !matchMedia("(prefers-reduced-motion: reduce)").matches,
    tool: "locate",
  };
  private readonly frames = new Map<number, Volume>();
  /** In mm, about the PET's long axis: how much of its field holds any uptake. */
  private girth = Infinity;
  private rangeIsChosen = false;
  private lastProgress = 0;
  private lastAsking = 0;

  constructor(
    readonly series: SeriesOnServer,
    readonly grid: Grid,
    public asked: Asked,
    public uptake: Uptake,
    start: number,
  ) {
    super();
    this.pet = this.volumeOf(start);
    this.point = this.pet.placeOf(vector((n) => grid.size[n] >> 1));
    this.resetRange();
  }

  get showsPet(): boolean {
    return this.look.layers !== "ct" || !this.ct;
  }

  get shownCt(): Volume | undefined {
    return this.look.layers === "pet" ? undefined : this.ct;
  }

  /** How much of an axis the panes are fitted to, in mm. A PET's field is mostly air. */
  extent(axis: Axis): number {
    const whole = this.pet.high[axis] - this.pet.low[axis];
    return axis === 2 ? whole : clamp(this.girth, whole / 2, whole);
  }

  /** A value with its unit. */
  describe(value: number): string {
    const { unit, reason } = this.uptake;
    return reason ? `${figure(value, 0)} ${unit}` : `${unit} ${value.toFixed(2)}`;
  }

  change(look: Partial<Look> = {}): void {
    this.rangeIsChosen ||= Boolean(look.petRange);
    Object.assign(this.look, look);
    this.dispatchEvent(new Event("change"));
  }

  /** Calls `draw` now, and after changes at most once for each frame of the screen. */
  watch(draw: () => void): () => void {
    let due = false;
    const ask = () => {
      if (due) return;
      due = true;
      requestAnimationFrame(() => {
        due = false;
        draw();
      });
    };
    this.addEventListener("change", ask);
    ask();
    return ask;
  }

  moveTo(place: Vector): void {
    const { pet, ct = pet } = this;
    this.point = vector((n) => {
      const margin = Math.min(pet.spacing(n), ct.spacing(n)) / 2;
      const [low, high] = [Math.min(pet.low[n], ct.low[n]), Math.max(pet.high[n], ct.high[n])];
      return clamp(place[n], low + margin, high - margin);
    });
    this.change();
  }

  /** By slices of the finest series that is shown. */
  step(axis: Axis, count: number): void {
    const shown = [this.showsPet && this.pet, this.shownCt].filter((one) => !!one);
    const [finest = this.pet] = shown.toSorted((a, b) => a.spacing(axis) - b.spacing(axis));
    const [size, first] = [finest.spacing(axis), finest.grid.origin[axis]];
    const depth = first + (Math.round((this.point[axis] - first) / size) + count) * size;
    this.hover = this.hover?.with(axis, depth) as Vector | undefined;
    this.moveTo(this.point.with(axis, depth) as Vector);
  }

  async showFrame(frame: number): Promise<void> {
    const pet = this.volumeOf(clamp(frame, 0, this.grid.frames.length - 1));
    this.pet = pet;
    this.valuesChanged();
    await this.load(pet);
    if (pet === this.pet && pet.complete && !this.rangeIsChosen) {
      this.resetRange();
      this.girth = 1.1 * girthOf(pet, FAINT * this.look.petRange[1]);
      // Else each frame would get a scale of its own, and all would look alike.
      this.rangeIsChosen = true;
    }
  }

  async showCt(ct: Volume | undefined): Promise<void> {
    this.ct = ct && fitting(ct);
    this.change();
    if (ct) await this.load(ct);
  }

  /** Nothing changes if the server does not take it. */
  async ask(asked: Asked): Promise<void> {
    const turn = ++this.lastAsking;
    const uptake = await this.series.uptake(asked);
    if (turn !== this.lastAsking) return;
    const rescaled = uptake.usualTop !== this.uptake.usualTop;
    [this.asked, this.uptake] = [asked, uptake];
    keep(this.series.key, asked);
    for (const volume of this.frames.values()) {
      volume.factors = uptake.factors[volume.frame] ?? [];
      volume.version++;
    }
    if (rescaled) this.resetRange();
    this.valuesChanged();
  }

  resetRange(): void {
    this.look.petRange = [0, this.uptake.usualTop ?? brightValue(this.pet)];
    this.change();
  }

  async load(volume: Volume): Promise<void> {
    const focus = () => (volume === this.pet || volume === this.ct ? this.point : undefined);
    this.failures.delete(volume);
    try {
      await volume.load(focus, () => {
        if (performance.now() - this.lastProgress < PROGRESS_MS) return;
        this.lastProgress = performance.now();
        if (this.rangeIsChosen) this.change();
        else this.resetRange();
      });
    } catch (error) {
      this.failures.set(volume, reasonOf(error));
    }
    this.change();
  }

  private valuesChanged(): void {
    this.dispatchEvent(new Event("values"));
    this.change();
  }

  private volumeOf(frame: number): Volume {
    const volume = this.frames.get(frame) ?? fitting(new Volume(this.grid, this.series, frame));
    volume.factors = this.uptake.factors[frame] ?? [];
    this.frames.delete(frame);
    for (const oldest of this.frames.keys())
      if ((this.frames.size + 1) * volume.bytes > MOST_FRAME_BYTES) this.frames.delete(oldest);
    this.frames.set(frame, volume);
    return volume;
  }
}

function fitting(volume: Volume): Volume {
  if (volume.bytes <= MOST_VOLUME_BYTES) return volume;
  throw new Error("The series is too large for a browser to hold.");
}

/** For values without a usual range: one that few voxels pass. */
function brightValue(volume: Volume): number {
  const values: number[] = [];
  const stride = 2 * Math.floor(volume.bytes / 200_000) + 1;
  const { gains, offsets } = volume.scales();
  volume.slices.forEach((slice, index) => {
    for (let at = index % stride; slice && at < slice.stored.length; at += stride)
      values.push(
        (slice.stored[at] as number) * (gains[index] as number) + (offsets[index] as number),
      );
  });
  const sorted = Float64Array.from(values.filter((value) => value > 0)).sort();
  return Number((sorted[Math.floor(sorted.length * 0.999)] ?? 1).toPrecision(2));
}
