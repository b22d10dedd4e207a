// One of the three planes. They follow the patient's axes, however the patient lay.
import { paint } from "./colours";
import type { Regions } from "./regions";
import { type Raster, sample } from "./sampling";
import type { Region, Vector } from "./server";
import type { Session } from "./session";
import { type Point, Surface } from "./surface";
import { type Axis, clamp, type Volume, vector } from "./volume";

/** By the axis across it: those that run rightward and downward. The head is up. */
const HANGING = { 0: [1, 2], 1: [0, 2], 2: [0, 1] } as const;
const MOST_SAMPLES = 300_000;

export class Plane {
  readonly surface: Surface;
  readonly right: Axis;
  readonly down: Axis;
  private readonly downward: number;
  private zoom = 1;
  /** From the PET's centre to the pane's, in mm rightward and downward. */
  private shift: Point = [0, 0];
  private painted = "";
  private readonly samples = new WeakMap<Volume, { of: string; values: Float32Array }>();
  private shown: unknown[] = [];

  constructor(
    readonly session: Session,
    readonly regions: Regions,
    readonly across: Axis,
  ) {
    [this.right, this.down] = HANGING[across];
    this.downward = this.down === 2 ? -1 : 1;
    this.surface = new Surface(session, this.name, () => this.draw());
  }

  private get name(): string {
    return this.session.grid.axes[this.across]?.plane ?? "";
  }

  /** Pixels to a mm. */
  get scale(): number {
    const { session, right, down } = this;
    const [width, height] = this.surface.size;
    return this.zoom * Math.min(width / session.extent(right), height / session.extent(down));
  }

  placeAt([x, y]: Point): Vector {
    const { pet, point } = this.session;
    const { scale, shift } = this;
    const [width, height] = this.surface.size;
    const place = vector((n) => (n === this.across ? point[n] : (pet.low[n] + pet.high[n]) / 2));
    place[this.right] += shift[0] + (x - width / 2) / scale;
    place[this.down] += (shift[1] + (y - height / 2) / scale) * this.downward;
    return place;
  }

  pointOf(place: Vector): Point {
    const { right, down, scale } = this;
    const corner = this.placeAt([0, 0]);
    return [
      (place[right] - corner[right]) * scale,
      (place[down] - corner[down]) * scale * this.downward,
    ];
  }

  /** In pixels, of the circle in which the plane cuts a sphere. NaN if it does not. */
  radiusOf({ centre, radius }: Region): number {
    const depth = centre[this.across] - this.session.point[this.across];
    return Math.sqrt(radius ** 2 - depth ** 2) * this.scale;
  }

  pan([x, y]: Point): void {
    this.shift = [this.shift[0] - x / this.scale, this.shift[1] - y / this.scale];
    this.surface.redraw();
  }

  zoomBy(factor: number, about = this.pointOf(this.session.point)): void {
    const place = this.placeAt(about);
    this.zoom = clamp(this.zoom * factor, 0.25, 40);
    const [x, y] = this.pointOf(place);
    this.pan([about[0] - x, about[1] - y]);
  }

  reset(): void {
    [this.zoom, this.shift] = [1, [0, 0]];
    this.surface.redraw();
  }

  /** Brings the crosshair back into a pane that is zoomed in on somewhere else. */
  reveal(): void {
    const [[x, y], [width, height]] = [this.pointOf(this.session.point), this.surface.size];
    if (x < 0 || x > width || y < 0 || y > height) this.pan([width / 2 - x, height / 2 - y]);
  }

  private draw(): void {
    const { session, surface, regions } = this;
    const { pet, shownCt: ct, showsPet, look } = session;
    const [width, height] = surface.size;
    // More than three samples to a voxel would show nothing new.
    const finest = Math.min(
      ...[pet, ct ?? pet].flatMap((one) => [this.right, this.down].map((n) => one.spacing(n))),
    );
    const step = Math.max(
      1,
      Math.sqrt((width * height) / MOST_SAMPLES),
      Math.min(2, (finest * this.scale) / 3),
    );
    const raster: Raster = {
      start: this.placeAt([step / 2, step / 2]),
      right: vector((n) => (n === this.right ? step / this.scale : 0)),
      down: vector((n) => (n === this.down ? (step / this.scale) * this.downward : 0)),
      width: Math.ceil(width / step),
      height: Math.ceil(height / step),
    };
    const [under, over] = [ct && this.values(ct, raster), showsPet && this.values(pet, raster)];
    const painted = JSON.stringify([look.ctRange, look.petRange, look.map, look.blend]);
    if (painted !== this.painted || under !== this.shown[0] || over !== this.shown[1]) {
      const picture = new ImageData(raster.width, raster.height);
      if (under) paint(picture, { values: under, range: look.ctRange, map: "Grey" });
      if (over)
        paint(
          picture,
          { values: over, range: look.petRange, map: look.map },
          under ? look.blend : 1,
        );
      surface.hold(picture);
      [this.painted, this.shown] = [painted, [under, over]];
    }
    surface.show([0, 0], [raster.width * step, raster.height * step], "#000");
    surface.crosshair(this.pointOf(session.point), width + height, "#7cc4e48c");
    for (const region of regions.all) this.outline(region);
    this.label();
  }

  private values(volume: Volume, raster: Raster): Float32Array {
    const of = JSON.stringify([raster, volume.version]);
    const known = this.samples.get(volume);
    if (known?.of === of) return known.values;
    const values = sample(volume, raster);
    this.samples.set(volume, { of, values });
    return values;
  }

  private outline(region: Region): void {
    const { context } = this.surface;
    const [[x, y], radius] = [this.pointOf(region.centre), this.radiusOf(region)];
    if (!radius) return;
    context.strokeStyle = context.fillStyle = this.regions.colourOf(region);
    context.lineWidth = region === this.regions.selected ? 2 : 1;
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.stroke();
    context.font = "12px system-ui, sans-serif";
    context.fillText(region.name, x + radius * 0.71 + 5, y - radius * 0.71 - 5);
    const result = this.regions.results.get(region);
    if (result && "level" in result && result.level !== null) this.stipple(region, result.level);
  }

  /** Dots over the voxels that reach a region's threshold. */
  private stipple({ centre, radius }: Region, level: number): void {
    const { pet } = this.session;
    const [[x, y], [width, height]] = [this.pointOf(centre), this.surface.size];
    const reach = radius * this.scale;
    for (let top = Math.max(0, Math.round(y - reach)); top < Math.min(height, y + reach); top += 4)
      for (
        let left = Math.max(0, Math.round(x - reach));
        left < Math.min(width, x + reach);
        left += 4
      ) {
        const voxel = pet.placeOf(pet.voxelAt(this.placeAt([left, top])).map(Math.round) as Vector);
        const inside = Math.hypot(...vector((n) => voxel[n] - centre[n])) <= radius;
        if (inside && (pet.valueAt(voxel) ?? -Infinity) >= level * (1 - 1e-6))
          this.surface.context.fillRect(left - 1, top - 1, 2, 2);
      }
  }

  private label(): void {
    const { session } = this;
    const { pet, ct, point, hover, grid, look } = session;
    const [left = "", right = ""] = grid.axes[this.right]?.letters ?? [];
    const ends = grid.axes[this.down]?.letters ?? [];
    const [top = "", bottom = ""] = this.downward > 0 ? ends : ends.toReversed();
    const place = hover && this.surface.root.matches(":hover") ? hover : point;
    const [uptake, density] = [pet.valueAt(place), ct?.valueAt(place)];
    const [low, high] = look.ctRange;
    this.surface.write(
      this.name,
      { left, right, top, bottom },
      {
        "corner at-bottom at-left readout": [
          uptake !== undefined && session.describe(uptake),
          density !== undefined && `${Math.round(density)} HU`,
        ],
        "corner at-bottom at-right": [
          session.shownCt && `W ${Math.round(high - low)} · L ${Math.round((high + low) / 2)}`,
          `${"xyz"[this.across]} ${point[this.across].toFixed(1)} mm`,
        ],
      },
    );
  }
}
