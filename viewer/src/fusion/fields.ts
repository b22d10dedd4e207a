// The side panel's controls.
import { element } from "../ui/dom";
import { attempt } from "../ui/status";
import type { Choice } from "./server";

export const labelled = (text: string, control: HTMLElement) => {
  control.ariaLabel = text;
  return element("label", {}, text, control);
};

export const row = (...parts: HTMLElement[]) => element("div", { class: "pet-row" }, ...parts);

export const choicesOf = (names: string[]) => names.map((key) => ({ key, title: key }));

export function chooser(choices: Choice[], chosen: string, onChosen: (key: string) => unknown) {
  const options = choices.map(({ key, title }) => element("option", { value: key }, title));
  const select = element("select", {}, ...options);
  select.value = chosen;
  select.addEventListener("change", () => attempt(() => onChosen(select.value)));
  return select;
}

/** `take` is given only what fits the bounds, and the browser explains the rest. */
export function numberBox(bounds: Record<string, string>, take: (value: number) => void) {
  const input = element("input", { type: "number", step: "any", required: "", ...bounds });
  input.addEventListener("change", () => input.reportValidity() && take(input.valueAsNumber));
  return input;
}

export function slider(most: number, take: (value: number) => void) {
  const input = element("input", { type: "range", min: "0", max: `${most}` });
  input.addEventListener("input", () => take(input.valueAsNumber));
  return input;
}

/** Leaves alone what the user is typing. */
export function put(input: HTMLInputElement, value: number | string): void {
  if (input !== document.activeElement || input.type === "range") input.value = `${value}`;
}

export const facts = (rows: [string, ...(Node | string)[]][]) =>
  element(
    "dl",
    { class: "pet-facts" },
    ...rows.map(([name, ...value]) =>
      element("div", {}, element("dt", {}, name), element("dd", {}, ...value)),
    ),
  );
