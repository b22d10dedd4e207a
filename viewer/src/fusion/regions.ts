// The spheres that the user has drawn, and what the server has measured in them.
import { reasonOf } from "../server/api";
import { keep, recall } from "./kept";
import type { Measured, Question, Region, Vector } from "./server";
import type { Session } from "./session";

export const RADII = { least: 1, usual: 15, most: 150 };
const COLOURS = ["#5ee6a8", "#7cc4ff", "#f79bf0", "#c8f060", "#b5a4ff", "#6ff0f0"];

/** Fires "list" when regions come or go, and "change" for anything. */
export class Regions extends EventTarget {
  readonly all: Region[];
  selected: Region | undefined;
  /** Only while it is true of the region, the frame and the unit as they now are. */
  readonly results = new Map<Region, Measured | Error>();
  private held: Region | undefined;
  private measuring = false;

  constructor(
    private readonly session: Session,
    private readonly keptAs: string,
  ) {
    super();
    this.all = recall<Region[]>(keptAs, []);
    session.addEventListener("values", () => {
      this.results.clear();
      this.settle();
    });
  }

  colourOf(region: Region): string {
    return COLOURS[this.all.indexOf(region) % COLOURS.length] as string;
  }

  question(regions = this.all): Question {
    return { ...this.session.asked, frame: this.session.pet.frame, regions };
  }

  add(centre: Vector): Region {
    let number = this.all.length + 1;
    while (this.all.some(({ name }) => name === `Region ${number}`)) number++;
    const region = { name: `Region ${number}`, centre, radius: RADII.usual, threshold: null };
    this.all.push(region);
    this.selected = region;
    this.dispatchEvent(new Event("list"));
    return region;
  }

  remove(region = this.selected): void {
    if (!region) return;
    this.all.splice(this.all.indexOf(region), 1);
    this.results.delete(region);
    this.selected = undefined;
    this.dispatchEvent(new Event("list"));
    this.settle();
  }

  /** It is measured once `settle` is called. */
  edit(region: Region, change: Partial<Region>): void {
    this.held = this.selected = Object.assign(region, change);
    this.results.delete(region);
    this.changed();
  }

  select(region: Region | undefined): void {
    this.selected = region;
    this.changed();
  }

  settle(): void {
    this.held = undefined;
    keep(this.keptAs, this.all);
    this.changed();
    if (!this.measuring) void this.measure();
  }

  /** One at a time, so that a slider that is dragged asks only about where it has got to. */
  private async measure(): Promise<void> {
    const next = () => this.all.find((one) => one !== this.held && !this.results.has(one));
    this.measuring = true;
    for (let region = next(); region; region = next()) {
      const question = this.question([structuredClone(region)]);
      const result = await this.session.series.measure(question).then(
        ([measured]) => measured as Measured,
        (error) => new Error(reasonOf(error)),
      );
      if (JSON.stringify(question) !== JSON.stringify(this.question([region]))) continue;
      this.results.set(region, result);
      this.changed();
    }
    this.measuring = false;
  }

  private changed(): void {
    this.dispatchEvent(new Event("change"));
    this.session.change();
  }
}
