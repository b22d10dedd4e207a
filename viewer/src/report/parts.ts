// Pieces of the report panel.
import { thumbnailAddress } from "../server/api";
import type { Draft, Report } from "../server/reporting";
import { element } from "../ui/dom";

// A key object selection may list a whole series.
const MOST_PREVIEWS = 40;

export function labelOf({ title, status, superseded }: Report): Node[] {
  return [
    element("bdi", {}, title),
    element("small", {}, element("bdi", {}, status)),
    ...(superseded ? [element("span", { class: "flag" }, "Superseded")] : []),
  ];
}

export function offerOf(draft: Draft, ...choices: Node[]): HTMLElement {
  const entries = [...draft.findings, ...draft.conclusions].map(({ text }) => text);
  const texts = [draft.amendment_reason, draft.history, ...entries, draft.recommendations];
  return element(
    "section",
    { class: "message caution stack offer", "aria-label": "Text from an earlier visit" },
    "You typed this on an earlier visit. It may have been saved and changed since, or not at all.",
    element("blockquote", { dir: "auto" }, texts.filter(Boolean).join("\n")),
    element("div", { class: "inline" }, ...choices),
  );
}

/** So that nobody signs for a key image without seeing which it is. */
export function addPreviews(sheet: HTMLElement): void {
  const links = sheet.querySelectorAll<HTMLAnchorElement>(":not(.sr-technical) > a.sr-image");
  const ofImages = [...links].filter(({ search, hash }) => search && !hash.includes("line="));
  for (const link of ofImages.slice(0, MOST_PREVIEWS)) {
    const [study = "", image] = [
      link.pathname.split("/").at(-2),
      new URLSearchParams(link.search).get("image"),
    ];
    const frame = new URLSearchParams(link.hash.slice(1)).get("frame");
    const src = `${thumbnailAddress(study, image ?? "")}&frame=${frame}`;
    link.append(element("img", { src, alt: "", loading: "lazy" }));
  }
}
