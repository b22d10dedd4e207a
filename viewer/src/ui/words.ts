// The words in a pane's corners, and the letters at its edges.
import { element } from "./dom";

/** Text, and the class that marks it if it must not be overlooked. */
export type Line = string | false | undefined | [text: string, mark: string];

export class Words {
  readonly root = element("div", { class: "pane-overlay" });
  private written = "";

  /** Letters go by their side, and lines by the classes of their corner. */
  write(edges: Record<string, string>, corners: Record<string, Line[]>): void {
    const letters = Object.entries(edges).map(([side, name]): Block => [`edge at-${side}`, [name]]);
    const blocks = [...Object.entries(corners), ...letters];
    const text = JSON.stringify(blocks);
    if (text !== this.written) this.root.replaceChildren(...blocks.map(block));
    this.written = text;
  }
}

type Block = [place: string, lines: Line[]];

function block([place, lines]: Block): HTMLElement {
  const shown = lines.flatMap((line) => {
    if (!line) return [];
    const [text, mark] = typeof line === "string" ? [line, ""] : line;
    return element("bdi", { class: mark }, text);
  });
  return element("div", { class: place }, ...shown);
}
