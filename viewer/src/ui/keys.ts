import type { CommandGroups } from "./command";
import { attempt } from "./status";

const SYMBOLS: Record<string, string> = {
  ArrowLeft: "←",
  ArrowRight: "→",
  ArrowUp: "↑",
  ArrowDown: "↓",
  PageUp: "PgUp",
  PageDown: "PgDn",
  Escape: "Esc",
  Delete: "Del",
  Backspace: "⌫",
};

export const keyLabel = (name: string) =>
  name.replace(/\w+/g, (word) => SYMBOLS[word] ?? word).replace("Shift+", "Shift ");

export function listenToKeys(groups: CommandGroups): void {
  const commands = Object.values(groups).flat();
  const onKey = (event: KeyboardEvent) => {
    const name = keyName(event);
    const command = commands.find(({ keys, hidden }) => keys.includes(name) && !hidden?.());
    if (!command || isForTarget(event, name)) return;
    event.preventDefault();
    void attempt(() => command.run?.(command.keys.indexOf(name)));
  };
  document.addEventListener("keydown", onKey, { capture: true });
}

function keyName({ key, shiftKey }: KeyboardEvent): string {
  const name = key === " " ? "Space" : key.length === 1 ? key.toUpperCase() : key;
  // Shift is part of how a sign such as "?" is typed, and no modifier of it.
  return shiftKey && /^[A-Z]/.test(name) ? `Shift+${name}` : name;
}

/** Whether the browser, or the control that has the focus, has its own use for the key. */
function isForTarget(event: KeyboardEvent, name: string): boolean {
  const typedWithAltGr = event.getModifierState("AltGraph");
  if (!typedWithAltGr && (event.ctrlKey || event.metaKey || event.altKey)) return true;
  if (document.querySelector("dialog[open], :popover-open")) return true;
  const within = (selector: string) => Boolean((event.target as Element).closest(selector));
  if (within("input:not([type=range]), textarea, select, .side-panel")) return true;
  if (within("input")) return /Arrow|Page|Home|End/.test(name);
  return name === "Space" && within("button");
}
