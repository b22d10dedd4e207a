// Something that the user can ask for, by a button or a key.
import type { ToolName } from "../tools/toolbox";
import { element, icon } from "./dom";
import type { IconName } from "./icons";
import { keyLabel } from "./keys";
import type { MenuContent } from "./menus";

export interface Command {
  label: string;
  /** Its line in the help sheet, and for a tool, the hint while it is chosen. */
  help: string;
  /** As `keyName` spells them. `run` is told which of them was pressed. */
  keys: string[];
  /** A command without one has no button. */
  icon?: IconName;
  tool?: ToolName;
  run?(keyIndex: number): unknown;
  menu?(): MenuContent;
  /** A row of its own under the buttons. */
  bar?: HTMLElement;
  pressed?(): boolean;
  hidden?(): boolean;
}

export type CommandGroups = Record<string, Command[]>;

export const action = (
  icon: IconName | undefined,
  label: string,
  keys: string[],
  help: string,
  run: Command["run"],
): Command => ({ icon, label, keys, help, run });

export const keyed = (label: string, keys: string[], run: Command["run"]) =>
  action(undefined, label, keys, label, run);

export function commandButton(
  { label, help, keys }: Command,
  picture: IconName,
): HTMLButtonElement {
  const title = keys[0] ? `${help} (${keyLabel(keys[0])})` : help;
  return element("button", { type: "button", class: "tool", title }, icon(picture), label);
}
