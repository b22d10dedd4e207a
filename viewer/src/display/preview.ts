// The small picture that the page brings of a large image, shown while that loads.
import type { Entry } from "../images/source";

const PATIENCE_MS = 400;

const figure = document.querySelector<HTMLElement>(".viewer-preview");

/** Starting WebGL holds up all painting, so the preview goes first unless it is slow itself. */
export async function previewPainted(): Promise<void> {
  const picture = figure?.querySelector("img");
  if (!picture) return;
  const frame = () => new Promise(requestAnimationFrame);
  const painted = picture
    .decode()
    .then(frame)
    .then(frame, () => {});
  await Promise.race([painted, new Promise((done) => setTimeout(done, PATIENCE_MS))]);
}

/** Only for a stack of that one image, so that it never stands under another's labels. */
export function previewOf(entry: Entry | undefined): Node | undefined {
  const [image, ...others] = entry?.stack.images ?? [];
  if (!figure || image !== figure.dataset.image || others.length) return undefined;
  return figure.cloneNode(true);
}
