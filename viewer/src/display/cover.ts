import type { Entry } from "../images/source";
import { button, element } from "../ui/dom";
import { previewOf } from "./preview";

/** Hides a pane's canvas whenever it does not hold the image that the labels name. */
export class Cover {
  readonly root = element("div", { class: "pane-cover" });

  say(message: string): void {
    this.put(element("p", { class: "dim" }, message));
  }

  wait(entry: Entry | undefined): void {
    const preview = previewOf(entry);
    if (preview) this.put(preview);
    else this.say("Loading…");
  }

  fail(reason: string, retry: () => void): void {
    const heading = element("strong", {}, "This image cannot be shown.");
    this.put(
      element("p", { class: "pane-failure", role: "alert" }, heading, " ", reason),
      button("Try again", retry),
    );
  }

  lift(): void {
    this.root.hidden = true;
    this.root.replaceChildren();
  }

  private put(...content: Node[]): void {
    this.root.replaceChildren(...content);
    this.root.hidden = false;
  }
}
