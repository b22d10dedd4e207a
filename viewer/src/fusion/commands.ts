// Everything that the user can ask for. The toolbar, the keys and the help sheet all read this.
import { action, type Command, type CommandGroups, commandButton, keyed } from "../ui/command";
import { element } from "../ui/dom";
import { showHelp } from "../ui/help";
import type { IconName } from "../ui/icons";
import { attempt, hint } from "../ui/status";
import { COLOUR_MAPS, type ColourMap } from "./colours";
import { ctRanges } from "./display-panel";
import type { Panes } from "./panes";
import { scroll } from "./pointer";
import type { Regions } from "./regions";
import type { Look, Session, Tool } from "./session";

const GESTURES = [
  ["Wheel", "Previous or next slice. On the MIP, turn it."],
  ["Right drag", "Zoom. So does Ctrl with the wheel."],
  ["Middle drag", "Pan. So does Shift with a drag."],
  ["Two fingers", "Pinch to zoom, and move to pan."],
  ["Click the MIP", "Go to the hottest voxel behind that point."],
];

export function commandsOf(session: Session, regions: Regions, panes: Panes): CommandGroups {
  const { look } = session;
  const signed = (keyIndex: number) => (keyIndex ? 1 : -1);
  const tool = (name: Tool, label: string, key: string, help: string): Command => ({
    ...action(name, label, [key], help, () => session.change({ tool: name })),
    pressed: () => look.tool === name,
  });
  const layers = (name: Look["layers"], label: string, key: string, help: string): Command => ({
    ...action(name, label, [key], help, () => session.change({ layers: name })),
    pressed: () => look.layers === name,
    hidden: () => !session.ct,
  });
  const toggle = (
    name: "crosshair" | "turning",
    icon: IconName,
    label: string,
    key: string,
    help: string,
  ) => ({
    ...action(icon, label, [key], help, () => session.change({ [name]: !look[name] })),
    pressed: () => look[name],
  });
  const maps = Object.keys(COLOUR_MAPS) as ColourMap[];
  const windows = [...ctRanges.values()];
  const groups: CommandGroups = {
    Tools: [
      tool("locate", "Locate", "X", "Point to bring the other planes there."),
      tool(
        "sphere",
        "Sphere",
        "S",
        "Drag from a spot's middle to its edge. Drag a sphere to move it, or its rim to resize it.",
      ),
      tool(
        "window",
        "Window",
        "W",
        "Drag to set the CT's window, or the range of a PET that is shown alone.",
      ),
      tool("zoom", "Zoom", "Z", "Drag up to zoom in."),
      tool("pan", "Pan", "P", "Drag to move the picture."),
      keyed("Delete the chosen sphere", ["Delete", "Backspace"], () => regions.remove()),
    ],
    Picture: [
      layers("fused", "Fused", "F", "The PET over the CT."),
      layers("pet", "PET", "E", "The PET alone."),
      layers("ct", "CT", "T", "The CT alone."),
      keyed("Next colours", ["C"], () =>
        session.change({ map: maps[(maps.indexOf(look.map) + 1) % maps.length] }),
      ),
      keyed(
        "CT windows",
        windows.map((_, at) => `${at + 1}`),
        (at) => session.change({ ctRange: windows[at] }),
      ),
      keyed("Narrow or widen the PET's range", ["[", "]"], (at) => {
        const [low, high] = look.petRange;
        session.change({ petRange: [low, low + (high - low) * 1.25 ** signed(at)] });
      }),
    ],
    View: [
      toggle("crosshair", "layout", "Crosshair", "H", "Show or hide the crosshair."),
      toggle("turning", "rotate", "Turn MIP", "Space", "Start or stop the MIP's turning."),
      {
        ...action("enlarge", "Enlarge", ["L"], "The last pane that you used, alone.", () =>
          panes.toggleAlone(),
        ),
        pressed: () => panes.isAlone,
      },
      action("reset", "Reset", ["0"], "Undo zoom, pan, window and range.", () => {
        panes.reset();
        session.change({ ctRange: windows[0] });
        session.resetRange();
      }),
      keyed("Previous or next slice", ["ArrowUp", "ArrowDown"], (at) =>
        scroll(panes.plane, signed(at)),
      ),
      keyed("Ten slices", ["PageUp", "PageDown"], (at) => scroll(panes.plane, 10 * signed(at))),
      keyed("Turn the MIP", ["ArrowLeft", "ArrowRight"], (at) => panes.mip.turn(signed(at))),
      keyed("Previous or next frame or gate", [",", "."], (at) =>
        session.showFrame(session.pet.frame + signed(at)),
      ),
      keyed("Zoom out or in", ["-", "+", "="], (at) => panes.plane.zoomBy(1.25 ** signed(at))),
    ],
    More: [
      action("help", "Help", ["?"], "This sheet.", () =>
        showHelp(groups, { "Mouse and touch": GESTURES }),
      ),
    ],
  };
  return groups;
}

export function toolbar(groups: CommandGroups, session: Session, panes: Panes): HTMLElement {
  const control = (command: Command) => {
    if (!command.icon) return undefined;
    const made = commandButton(command, command.icon);
    made.addEventListener("click", (event) => {
      if (event.detail) panes.focus();
      void attempt(() => command.run?.(0));
    });
    session.watch(() => {
      made.ariaPressed = command.pressed ? `${command.pressed()}` : null;
      made.hidden = command.hidden?.() ?? false;
      if (command.icon === session.look.tool) hint(`${command.label}: ${command.help}`);
    });
    return made;
  };
  const parts = Object.entries(groups).map(([name, commands]) =>
    element("div", { role: "group", "aria-label": name }, ...commands.map(control)),
  );
  return element("div", { class: "toolbar", role: "group", "aria-label": "Tools" }, ...parts);
}
