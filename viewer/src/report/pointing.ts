// Shows the image or region that a link in a report or a mount names.
import type { Pane } from "../display/pane";
import { FITTED, flippedAcross, turnedRight } from "../display/view";
import type { Point } from "../images/frames";
import { frameId } from "../images/stored";
import { svgElement } from "../ui/dom";
import type { Workspace } from "../workspace";

const MARK_RADIUS = "9";
let rubOut: (() => void) | undefined;

/** False for a link that leads to a study which is not open. */
export function isHere(workspace: Workspace, { searchParams }: URL): boolean {
  const image = searchParams.get("image") ?? "";
  const entries = workspace.studies.flatMap((open) => open.entries);
  return entries.some(({ stack }) => stack.images.includes(image));
}

/** The link is `?image=KEY#frame=1&line=x,y,x,y`, with any number of lines. */
export async function follow(workspace: Workspace, link: URL): Promise<void> {
  const [image, asked] = [link.searchParams.get("image"), new URLSearchParams(link.hash.slice(1))];
  const frame = Number(asked.get("frame") ?? 1);
  clearRegion();
  await workspace.showImage(image ?? "", frame);
  const pane = workspace.active;
  const id = frameId({ study: pane.entry?.study.key ?? "", image: image ?? "", frame });
  const lines = asked.getAll("line").map(pointsOf);
  if (lines.length) outline(pane, id, lines);
  if (asked.has("turn")) showAsMounted(pane, asked);
}

/** `#turn=90&mirrored=1&center=2048&width=4096`. As in a presentation state, it is turned first. */
function showAsMounted(pane: Pane, asked: URLSearchParams): void {
  let view = FITTED;
  for (const degrees of [90, 180, 270]) {
    if (Number(asked.get("turn")) >= degrees) view = turnedRight(view);
  }
  pane.changeView(() => (asked.has("mirrored") ? flippedAcross(view) : view));
  const [center, width] = [Number(asked.get("center") ?? NaN), Number(asked.get("width"))];
  const shape = (["LINEAR_EXACT", "SIGMOID"] as const).find((one) => one === asked.get("function"));
  if (Number.isFinite(center + width) && width > 0) {
    pane.setWindow({ center, width, function: shape ?? "LINEAR", curve: [] });
  }
}

export function clearRegion(): void {
  rubOut?.();
  rubOut = undefined;
}

function pointsOf(text: string): Point[] {
  const numbers = text.split(",").map(Number);
  const pairs = numbers.flatMap((x, at): Point[] => (at % 2 ? [] : [[x, numbers[at + 1] ?? NaN]]));
  return pairs.filter((point) => point.every(Number.isFinite));
}

function outline(pane: Pane, id: string, lines: Point[][]): void {
  const layer = svgElement("svg", { class: "pane-region", "aria-label": "The report's region" });
  const shape = (line: Point[]) => {
    const placed = line.map((point) => pane.screen.placeOf(point));
    const [x, y] = placed[0] ?? [0, 0];
    return placed.length === 1
      ? svgElement("circle", { cx: `${x}`, cy: `${y}`, r: MARK_RADIUS })
      : svgElement("polyline", { points: placed.join(" ") });
  };
  const draw = () => layer.replaceChildren(...(pane.frame?.id === id ? lines.map(shape) : []));
  pane.root.append(layer);
  pane.addEventListener("change", draw);
  draw();
  rubOut = () => {
    pane.removeEventListener("change", draw);
    layer.remove();
  };
}
