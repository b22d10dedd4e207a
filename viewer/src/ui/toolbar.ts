import { onMeasurementsChanged } from "../measure/annotations";
import { calibrationOf } from "../measure/scale";
import { SHAPES } from "../measure/shapes";
import type { Workspace } from "../workspace";
import { type Command, type CommandGroups, commandButton } from "./command";
import { button, element } from "./dom";
import type { MenuContent } from "./menus";
import { attempt, hint } from "./status";

const MARGIN = 8;

export function toolbar(groups: CommandGroups, workspace: Workspace): HTMLElement {
  const buttons = new Map<Command, HTMLButtonElement>();
  const root = element("div", { class: "toolbar", role: "group", "aria-label": "Tools" });
  // After a click, the keys should work on the image; after a key, the focus must stay put.
  const returnFocus = (event: MouseEvent) => event.detail && workspace.active.root.focus();

  for (const [name, commands] of Object.entries(groups)) {
    const group = element("div", { role: "group", "aria-label": name });
    for (const command of commands) {
      if (!command.icon) continue;
      const control = commandButton(command, command.icon);
      buttons.set(command, control);
      group.append(control);
      if (command.bar) root.prepend(command.bar);
      if (command.menu) group.append(menuOf(control, command.menu, returnFocus));
      else {
        control.addEventListener("click", returnFocus);
        control.addEventListener("click", () => attempt(() => command.run?.(0)));
      }
    }
    if (group.childElementCount) root.append(group);
  }

  const update = () => {
    for (const [command, control] of buttons) {
      const pressed = command.pressed ? `${command.pressed()}` : null;
      if (control.ariaPressed !== pressed) control.ariaPressed = pressed;
      control.hidden = command.hidden?.() ?? false;
      if (command.tool === workspace.toolbox.current) hint(hintFor(command, workspace));
    }
  };
  workspace.addEventListener("change", update);
  onMeasurementsChanged(update);
  update();
  return root;
}

function hintFor({ label, help, tool }: Command, { active }: Workspace): string {
  const measuring = tool === "guided" || (tool && tool in SHAPES && tool !== "text");
  const scale = measuring && active.frame ? calibrationOf(active.frame).explanation : "";
  return `${label}: ${help} ${scale}`.trim();
}

function menuOf(
  opener: HTMLButtonElement,
  content: () => MenuContent,
  onChosen: (event: MouseEvent) => void,
): HTMLElement {
  const menu = element("div", { popover: "" });
  opener.popoverTargetElement = menu;
  menu.addEventListener("beforetoggle", (event) => {
    if (event.newState !== "open") return;
    const { items, empty, style } = content();
    const choices = items.map(({ content, current, run }) =>
      button(content, () => attempt(run), current ? { "aria-current": "true" } : {}),
    );
    menu.className = `menu ${style ?? ""}`;
    menu.replaceChildren(...(items.length ? choices : [element("p", { class: "dim" }, empty)]));
    const { left, bottom } = opener.getBoundingClientRect();
    menu.style.top = `${bottom + MARGIN / 2}px`;
    menu.style.left = `max(0px, min(${left}px, 100vw - var(--menu-width) - ${MARGIN}px))`;
  });
  menu.addEventListener("click", (event) => {
    menu.hidePopover();
    onChosen(event);
  });
  return menu;
}
