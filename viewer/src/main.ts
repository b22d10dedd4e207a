import { startEngine } from "./display/engine";
import { previewPainted } from "./display/preview";
import { ReportPanel } from "./report/panel";
import { follow, isHere } from "./report/pointing";
import { Saving } from "./report/saving";
import { detailsAddress, fetchStudy, reasonOf } from "./server/api";
import { fetchAccount } from "./server/reporting";
import type { CommandGroups } from "./ui/command";
import { commandsOf } from "./ui/commands";
import { element } from "./ui/dom";
import { hangingBar } from "./ui/hanging";
import { showHelp } from "./ui/help";
import { listenToKeys } from "./ui/keys";
import { shelf } from "./ui/shelf";
import { attempt, statusLine } from "./ui/status";
import { TagBrowser } from "./ui/tags";
import { toolbar } from "./ui/toolbar";
import { Workspace } from "./workspace";
import "./styles/frame.css";
import "./styles/pane.css";
import "./styles/sheets.css";
import "./styles/report.css";

export * from "./measure/measurements";

const NO_WEBGL = "The viewer needs WebGL 2, which this browser does not have or has turned off.";

const root = document.getElementById("viewer") as HTMLElement;
const { study: studyKey = "" } = document.body.dataset;
const started = start();

started.catch((error) => {
  const link = element("a", { href: detailsAddress(studyKey) }, "See the pictures without it.");
  const notice = { class: "viewer-notice", role: "alert" };
  root.replaceChildren(element("p", notice, reasonOf(error), " ", link));
});

/** Shows a frame, counted from 1, of an image of an open study in the active pane. */
export async function showImage(image: string, frame = 1): Promise<void> {
  await (await started).showImage(image, frame);
}

async function start(): Promise<Workspace> {
  const [engine, study, account] = await Promise.all([
    previewPainted().then(startEngine),
    fetchStudy(studyKey),
    fetchAccount(),
  ]);
  if (!engine) throw new Error(NO_WEBGL);
  root.replaceChildren();
  const workspace = new Workspace(engine, study, root);
  const tags = new TagBrowser(workspace);
  const saving = new Saving(workspace, account);
  const reports = new ReportPanel(workspace, saving, account);
  const parts = { tags, reports, saving };
  const commands: CommandGroups = commandsOf(workspace, parts, () => showHelp(commands));
  oneAtATime(workspace, [tags, reports]);
  root.prepend(toolbar(commands, workspace), shelf(workspace, parts));
  root.append(tags.root, reports.root, statusLine);
  document.querySelector(".viewer-facts")?.after(hangingBar(workspace));
  listenToKeys(commands);

  const { entries } = workspace.studies[0];
  const first = entries.find(({ stack }) => !stack.replaced) ?? entries[0];
  const address = new URL(location.href);
  const report = address.searchParams.get("report");
  if (report) reports.open(report);
  if (isHere(workspace, address)) void attempt(() => follow(workspace, address));
  else if (study.hangings[0]) workspace.hang(study.hangings[0]);
  else if (first) void workspace.open(first);
  else workspace.active.clear("This study has no images. The list shows what it holds.");
  return workspace;
}

/** The panels share one place, and the one that was opened last has it. */
function oneAtATime(workspace: Workspace, panels: { root: HTMLElement }[]): void {
  let shown: HTMLElement | undefined;
  workspace.addEventListener("change", () => {
    const opened = panels.find(({ root }) => !root.hidden && root !== shown)?.root;
    if (opened && shown) shown.hidden = true;
    shown = opened ?? shown;
  });
}
