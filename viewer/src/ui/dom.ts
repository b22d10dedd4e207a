// Builds elements. Strings become text nodes, so nothing that a device or a user wrote is markup.
import { ICONS, type IconName } from "./icons";

type Attributes = Record<string, string>;
type Child = Node | string | false | undefined;

export function element<Name extends keyof HTMLElementTagNameMap>(
  name: Name,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Name] {
  return filled(document.createElement(name), attributes, children);
}

export function svgElement(name: string, attributes: Attributes = {}, ...children: Child[]) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);
}

export function icon(name: IconName): SVGElement {
  const attributes = { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" };
  return svgElement("svg", attributes, svgElement("path", { d: ICONS[name] }));
}

export function button(content: Child | Child[], onClick: () => void, attributes: Attributes = {}) {
  const made = element("button", { type: "button", ...attributes }, ...[content].flat());
  made.addEventListener("click", () => onClick());
  return made;
}

export function iconButton(name: IconName, label: string, onClick: () => void) {
  return button(icon(name), onClick, { class: "quiet", "aria-label": label, title: label });
}

/** A dialog over the page, which is gone once it is closed. */
export function showSheet(kind: string, title: string, ...content: Child[]): HTMLDialogElement {
  const close = iconButton("close", "Close", () => dialog.close());
  const header = element("header", {}, element("h2", {}, title), close);
  const dialog = element(
    "dialog",
    { class: `sheet ${kind}`, "aria-label": title },
    header,
    ...content,
  );
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

function filled<Made extends Element>(made: Made, attributes: Attributes, children: Child[]): Made {
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.filter((child) => child !== false && child !== undefined));
  return made;
}
