// Everything that the user can ask for. The toolbar, the keys and the help sheet all read this.

import {
  flippedAcross,
  flippedOver,
  panned,
  turnedLeft,
  turnedRight,
  type View,
  zoomed,
} from "../display/view";
import { dragged, presetsFor } from "../display/voi";
import { fusionAddress } from "../fusion/server";
import { addressOf } from "../images/stored";
import { markToDelete, removeMark } from "../measure/annotations";
import type { ReportPanel } from "../report/panel";
import type { Saving } from "../report/saving";
import { BASE } from "../server/api";
import { abandonGesture } from "../tools/gesture";
import { Guiding } from "../tools/guiding";
import type { ToolName } from "../tools/toolbox";
import type { Workspace } from "../workspace";
import { action, type Command, type CommandGroups, keyed } from "./command";
import { GuideBar } from "./guide-bar";
import type { IconName } from "./icons";
import { compareMenu, layoutMenu, presetMenu } from "./menus";
import type { TagBrowser } from "./tags";

const ZOOM_STEP = 1.25;
const PAN_STEP = 0.05;
const WINDOW_STEP = 20;
const PAGE = 10;
const ARROWS = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
} as const;

export function commandsOf(
  workspace: Workspace,
  { tags, reports, saving }: { tags: TagBrowser; reports: ReportPanel; saving: Saving },
  showHelp: () => void,
) {
  const tool = (name: ToolName, label: string, key: string, help: string): Command => ({
    label,
    help,
    keys: [key],
    icon: name.toLowerCase() as IconName,
    tool: name,
    run: () => workspace.chooseTool(name),
    pressed: () => workspace.toolbox.current === name,
  });
  const view = (change: (view: View) => View) => workspace.active.changeView(change);
  const signed = (keyIndex: number) => (keyIndex ? 1 : -1);
  const nudgeWindow = (right: number, down: number) => {
    const { voi, inverse } = workspace.active;
    if (voi)
      workspace.active.setWindow(dragged(voi, right * WINDOW_STEP, down * WINDOW_STEP, inverse));
  };
  const guiding = new Guiding(workspace);
  const guideBar = new GuideBar(guiding, workspace);

  return {
    Look: [
      tool("window", "Window", "W", "Drag sideways for contrast, up and down for brightness."),
      {
        ...action("presets", "Presets", [..."123456789"], "Windows, in the menu's order.", (at) => {
          const { frame } = workspace.active;
          const preset = frame && presetsFor(frame)[at];
          if (preset) workspace.active.setWindow(preset.voi);
        }),
        menu: () => presetMenu(workspace.active),
      },
      tool("Zoom", "Zoom", "Z", "Drag down to zoom in, and up to zoom out."),
      tool("Pan", "Pan", "P", "Drag to move the image."),
      tool("scroll", "Scroll", "S", "Drag up and down through the stack."),
      tool("magnify", "Magnify", "G", "Press and hold to magnify three times."),
    ],
    Measure: [
      tool("length", "Length", "L", "Drag from one end to the other."),
      tool(
        "angle",
        "Angle",
        "A",
        "Drag along one arm to the vertex, then point to the other's end.",
      ),
      tool("cobb", "Cobb", "C", "Drag along one end plate, then along the other."),
      tool("ellipse", "Ellipse", "E", "Drag from corner to corner for area, mean and SD."),
      tool("text", "Text", "T", "Drag from a finding to where its note should go."),
      tool("calibration", "Calibrate", "K", "Drag across a marker of known size."),
      {
        label: "Guided",
        help: "Heart size, hips, tibial plateau and hoof, point by point.",
        keys: [],
        icon: "guided",
        tool: "guided",
        menu: () => guideBar.menu(),
        bar: guideBar.root,
        pressed: () => !guiding.isPaused,
      },
      keyed("Take back a guided measurement's last point.", ["U"], () => guiding.undo()),
      action(
        "delete",
        "Delete",
        ["Delete", "Backspace"],
        "The selected measurement, or else the last.",
        () => {
          if (guiding.session?.placing) return guiding.undo();
          abandonGesture();
          const { frame } = workspace.active;
          const mark = frame && markToDelete(frame.id);
          if (mark) removeMark(mark.annotationUID);
        },
      ),
      {
        ...action("save", "Save", ["Shift+S"], "Save the measurements now.", () => saving.save()),
        hidden: () => !saving.isAllowed,
      },
      keyed("Give up the measurement being drawn.", ["Escape"], () => {
        abandonGesture();
        guiding.close();
      }),
    ],
    Turn: [
      action("rotate", "Rotate", ["R", "Shift+R"], "A quarter turn right, or left.", (left) =>
        view(left ? turnedLeft : turnedRight),
      ),
      action("flipAcross", "Flip H", ["H"], "Swap left and right.", () => view(flippedAcross)),
      action("flipOver", "Flip V", ["V"], "Swap top and bottom.", () => view(flippedOver)),
      {
        ...action("invert", "Invert", ["I"], "Swap black and white.", () => {
          const { chosenVoi, inverted } = workspace.active;
          workspace.active.setWindow(chosenVoi, !inverted);
        }),
        pressed: () => workspace.active.inverted,
      },
      action("reset", "Reset", ["0"], "Show the image as it opened.", () =>
        workspace.active.reset(),
      ),
    ],
    Arrange: [
      {
        ...action("layout", "Layout", ["Y"], "From 1 × 1 to 3 × 3.", () => {
          const { rows, columns } = workspace.layout;
          if (rows === 3 && columns === 3) workspace.setLayout(1, 1);
          else if (rows < columns) workspace.setLayout(rows + 1, columns);
          else workspace.setLayout(rows, columns + 1);
        }),
        menu: () => layoutMenu(workspace),
      },
      {
        ...action(
          "compare",
          "Compare",
          ["B"],
          "Put the latest prior study beside this one.",
          () => {
            const prior = workspace.studies[0].study.others.find((one) => one.relation === "Prior");
            if (!prior) throw new Error("This patient has no earlier study here.");
            return workspace.compareWith(prior);
          },
        ),
        menu: () => compareMenu(workspace),
      },
      {
        ...action("mpr", "MPR", ["M"], "Three planes through a volume.", () =>
          workspace.toggleMpr(),
        ),
        pressed: () => Boolean(workspace.mpr),
      },
      {
        ...tool("locate", "Locate", "X", "In MPR, point to bring the other planes there."),
        hidden: () => !workspace.mpr,
      },
      {
        ...action("fused", "Fusion", ["U"], "This study's PET over its CT.", () =>
          openFusion(workspace),
        ),
        hidden: () =>
          !workspace.active.entry?.study.series.some(({ modality }) => modality === "PT"),
      },
    ],
    More: [
      {
        ...action("report", "Report", ["N"], "Read or write a report.", () => reports.toggle()),
        pressed: () => reports.isOpen,
      },
      // They name the practice's staff and machines, which a link does not show.
      ...(BASE
        ? []
        : [
            {
              ...action("tags", "Tags", ["D"], "The image's DICOM tags.", () => tags.toggle()),
              pressed: () => tags.isOpen,
            },
          ]),
      action("help", "Help", ["?"], "This sheet.", showHelp),
      keyed("Hide or show the words in the corners.", ["O"], () =>
        workspace.grid.classList.toggle("bare"),
      ),
    ],
    Move: [
      keyed("Previous or next image.", ["ArrowUp", "ArrowDown"], (at) =>
        workspace.step(signed(at)),
      ),
      keyed("Ten images back or on.", ["PageUp", "PageDown"], (at) =>
        workspace.step(signed(at) * PAGE),
      ),
      keyed("First or last image.", ["Home", "End"], (at) => workspace.step(signed(at) * Infinity)),
      keyed("Previous or next in the list.", ["ArrowLeft", "ArrowRight"], (at) =>
        workspace.stepEntry(signed(at)),
      ),
      keyed("Play or pause.", ["Space"], () => workspace.toggleCine()),
      keyed("Zoom out or in.", ["-", "+", "="], (at) =>
        view((now) => zoomed(now, ZOOM_STEP ** signed(at))),
      ),
      keyed(
        "Pan.",
        Object.keys(ARROWS).map((key) => `Shift+${key}`),
        (at) => {
          const [across, over] = Object.values(ARROWS)[at] ?? [0, 0];
          view((now) => panned(now, [across * PAN_STEP, over * PAN_STEP]));
        },
      ),
      keyed("Less or more contrast.", ["[", "]"], (at) => nudgeWindow(-signed(at), 0)),
      keyed("Darker or brighter.", [",", "."], (at) => nudgeWindow(0, -signed(at))),
    ],
  } satisfies CommandGroups;
}

function openFusion({ active: { entry, frame } }: Workspace): void {
  if (!entry) return;
  const image = (frame && addressOf(frame.id)?.image) ?? entry.stack.images[0];
  location.assign(
    fusionAddress(entry.study.key, { image: entry.series.modality === "PT" ? image : "" }),
  );
}
