// The three planes and the MIP, and which of them the keys work on.
import { element } from "../ui/dom";
import { Mip } from "./mip";
import { Plane } from "./plane";
import { listenToPointer } from "./pointer";
import type { Regions } from "./regions";
import type { Session } from "./session";

// A scan this many times as long as it is wide gets upright panes.
const TALL = 1.15;

export class Panes {
  readonly root = element("div", { class: "panes fusion-panes" });
  readonly mip: Mip;
  plane: Plane;
  private readonly planes: Plane[];
  private active: HTMLElement;

  constructor(
    private readonly session: Session,
    regions: Regions,
  ) {
    this.plane = new Plane(session, regions, 2);
    this.planes = [this.plane, new Plane(session, regions, 1), new Plane(session, regions, 0)];
    this.mip = new Mip(session, () => this.reveal());
    this.active = this.plane.surface.root;
    for (const plane of this.planes) listenToPointer(plane, () => this.reveal(plane));
    for (const pane of [...this.planes, this.mip]) {
      const { root } = pane.surface;
      const activate = () => {
        if (pane instanceof Plane) this.plane = pane;
        this.activate(root);
      };
      for (const name of ["focus", "pointerdown", "wheel"])
        root.addEventListener(name, activate, { passive: true });
      this.root.append(root);
    }
    session.watch(() =>
      this.root.classList.toggle("tall", session.extent(2) > TALL * session.extent(0)),
    );
    this.activate(this.active);
  }

  get isAlone(): boolean {
    return this.root.classList.contains("alone");
  }

  toggleAlone(): void {
    this.root.classList.toggle("alone");
    this.session.change();
  }

  focus(): void {
    this.active.focus();
  }

  reveal(except?: Plane): void {
    for (const plane of this.planes) if (plane !== except && plane.surface.size[0]) plane.reveal();
  }

  reset(): void {
    for (const pane of [...this.planes, this.mip]) pane.reset();
  }

  private activate(pane: HTMLElement): void {
    this.active.classList.remove("active");
    pane.classList.add("active");
    this.active = pane;
  }
}
