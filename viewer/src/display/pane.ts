// One cell of the layout: what it shows, and how.
import type { Frame } from "../images/frames";
import { prefetchAround } from "../images/prefetch";
import { type Entry, openSource, type Source } from "../images/source";
import { reasonOf } from "../server/api";
import type { Voi } from "../server/types";
import { element } from "../ui/dom";
import { Cover } from "./cover";
import type { Engine } from "./engine";
import { CONTEXT_LOST, Screen } from "./screen";
import { FITTED, type View } from "./view";

/** What the user has changed. It is kept for each source, for when they come back to it. */
interface Look {
  view: View;
  voi: Voi | undefined;
  inverted: boolean;
}

// Until then, the last image stays with its own labels, so that scrolling does not flicker.
const PATIENCE_MS = 250;

const panes = new WeakMap<Element, Pane>();
const looks = new WeakMap<Source, Look & { index: number }>();

const isGuessed = (frame: Frame) => !frame.colour && !frame.statedVois.length;
const isFlat = ({ values }: Frame) => values.every((value) => value === values[0]);

/** The pane that a Cornerstone element belongs to. */
export const paneOf = (viewportElement: Element) => panes.get(viewportElement);

/** Fires "change" whenever something that it shows has changed. */
export class Pane extends EventTarget {
  readonly root = element("section", { class: "pane", tabindex: "0", "aria-label": "Image" });
  readonly screen: Screen;
  readonly cover = new Cover();
  entry: Entry | undefined;
  source: Source | undefined;
  /** The index that was asked for last, and the one that the labels are about. */
  wanted = 0;
  index = 0;
  /** Nothing unless it is on the screen. */
  frame: Frame | undefined;
  chosenVoi: Voi | undefined;
  inverted = false;
  private guessedVoi: Voi | undefined;
  private loading: Promise<void> | undefined;
  /** Changes whenever the pane is given something else, which makes older loads void. */
  private turn = 0;

  constructor(engine: Engine, parent: HTMLElement) {
    super();
    const viewportElement = element("div", { class: "pane-screen" });
    this.root.append(viewportElement, this.cover.root);
    parent.append(this.root);
    this.screen = new Screen(engine, viewportElement);
    this.screen.onMoved = () => this.changed();
    this.screen.onLost = () => this.fail(CONTEXT_LOST, () => location.reload());
    panes.set(viewportElement, this);
    this.clear();
  }

  get voi(): Voi | undefined {
    const { frame } = this;
    return (
      this.chosenVoi ?? (frame && isGuessed(frame) ? this.guessedVoi : undefined) ?? frame?.voi
    );
  }

  get inverse(): boolean {
    return this.inverted !== Boolean(this.frame?.inverse);
  }

  clear(message = "Choose an image from the list."): void {
    this.remember();
    this.turn++;
    this.entry = this.source = this.frame = this.loading = undefined;
    this.cover.say(message);
    this.changed();
  }

  /** Without `frameId`, goes to where the user left it, or else to where a stack starts. */
  async open(entry: Entry, frameId?: string): Promise<void> {
    this.clear("Loading…");
    this.entry = entry;
    this.cover.wait(entry);
    this.changed();
    const turn = this.turn;
    try {
      const source = await openSource(entry);
      if (turn !== this.turn) return;
      const named = frameId ? source.ids.indexOf(frameId) : undefined;
      if (named === -1) throw new Error("The study has no such frame.");
      // The ends of a stack of slices are mostly air, but a clip starts at its start.
      const sliced = entry.stack.images.length > 1 || source.arrangement.volume;
      const start = sliced ? Math.floor((source.ids.length - 1) / 2) : 0;
      await this.show(source, named ?? looks.get(source)?.index ?? start);
    } catch (error) {
      if (turn === this.turn) this.fail(reasonOf(error), () => this.open(entry, frameId));
    }
  }

  show(source: Source, index: number): Promise<void> {
    this.clear("Loading…");
    this.cover.wait(source.entry);
    const look = looks.get(source);
    [this.entry, this.source, this.guessedVoi] = [source.entry, source, undefined];
    [this.chosenVoi, this.inverted] = [look?.voi, look?.inverted ?? false];
    this.screen.view = look?.view ?? FITTED;
    this.index = index;
    return this.goTo(index);
  }

  /** Resolves once the latest index that was asked for is shown, or has failed. */
  async goTo(index: number): Promise<void> {
    if (!this.source) return;
    this.wanted = Math.max(0, Math.min(this.source.ids.length - 1, index));
    this.loading ??= this.catchUp(this.source, this.turn);
    await this.loading;
  }

  changeView(change: (view: View) => View): void {
    this.screen.look(change(this.screen.view));
    this.changed();
  }

  setWindow(voi: Voi | undefined, inverted = this.inverted): void {
    [this.chosenVoi, this.inverted] = [voi, inverted];
    if (this.frame && this.voi) this.screen.paint(this.voi, this.inverse);
    this.changed();
  }

  reset(): void {
    this.screen.look(FITTED);
    this.setWindow(undefined, false);
  }

  fail(reason: string, retry: () => void): void {
    this.frame = undefined;
    this.cover.fail(reason, retry);
    this.changed();
  }

  /** One load at a time, so that a fast scroll skips the frames that it has passed. */
  private async catchUp(source: Source, turn: number): Promise<void> {
    let index: number;
    do {
      index = this.wanted;
      await this.draw(source, index, turn);
      if (turn !== this.turn) return;
    } while (index !== this.wanted);
    this.loading = undefined;
  }

  private async draw(source: Source, index: number, turn: number): Promise<void> {
    const patience = setTimeout(() => {
      if (turn !== this.turn) return;
      [this.index, this.frame] = [index, undefined];
      this.cover.wait(this.entry);
      this.changed();
    }, PATIENCE_MS);
    try {
      const frame = await source.load(index);
      if (turn === this.turn) await this.screen.show(source.ids, frame);
      if (turn !== this.turn) return;
      [this.index, this.frame] = [index, frame];
      // A window from each slice's own histogram would make equal values look different.
      if (isGuessed(frame) && !this.guessedVoi && !isFlat(frame)) this.guessedVoi = frame.voi;
      this.screen.look(this.screen.view);
      this.cover.lift();
      this.setWindow(this.chosenVoi);
      prefetchAround(source, index, frame.values.byteLength);
    } catch (error) {
      if (turn !== this.turn) return;
      this.index = index;
      this.fail(reasonOf(error), () => this.goTo(index));
    } finally {
      clearTimeout(patience);
    }
  }

  private remember(): void {
    const { source, index, inverted, chosenVoi: voi } = this;
    if (source) looks.set(source, { view: this.screen.view, voi, inverted, index });
  }

  private changed(): void {
    this.dispatchEvent(new Event("change"));
  }
}
