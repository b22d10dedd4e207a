// The PET/CT page. It draws on plain canvases, so it needs neither Cornerstone nor WebGL.
import { detailsAddress, reasonOf } from "../server/api";
import { fetchAccount } from "../server/reporting";
import { element } from "../ui/dom";
import { listenToKeys } from "../ui/keys";
import { statusLine } from "../ui/status";
import { commandsOf, toolbar } from "./commands";
import { colourBar, displayPanel, frameSlider } from "./display-panel";
import { recallAsked } from "./kept";
import { Panes } from "./panes";
import { regionPanel } from "./region-panel";
import { Regions } from "./regions";
import { petChooser, progress, seriesPanel } from "./series-panel";
import { fetchManifest, type Manifest, type Region, seriesOf } from "./server";
import { Session } from "./session";
import { suvPanel } from "./suv-panel";
import "../styles/fusion.css";

const root = document.getElementById("viewer") as HTMLElement;
const { study = "" } = document.body.dataset;
let manifest: Manifest | undefined;

start().catch((error) => {
  const link = element(
    "a",
    { href: `${detailsAddress(study)}/viewer` },
    "See the images one by one.",
  );
  const notice = element("div", { class: "viewer-notice stack", role: "alert" });
  notice.append(element("p", {}, reasonOf(error), " ", link));
  if (manifest && manifest.pets.length > 1) notice.append(petChooser(study, manifest));
  root.replaceChildren(notice);
});

async function start(): Promise<void> {
  manifest = await fetchManifest(study, Object.fromEntries(new URLSearchParams(location.search)));
  const [series, asked] = [seriesOf(study, manifest.pet), recallAsked(manifest.pet)];
  const [grid, uptake, account] = await Promise.all([
    series.grid(),
    series.uptake(asked),
    fetchAccount(),
  ]);
  const session = new Session(series, grid, asked, uptake, grid.start);
  const regions = new Regions(session, `${study}/${manifest.space}`);
  const panes = new Panes(session, regions);
  const commands = commandsOf(session, regions, panes);
  const goTo = (region: Region) => {
    session.moveTo(region.centre);
    regions.select(region);
    panes.reveal();
  };
  const place = { study, reports: manifest.reports, maySave: account.role !== "viewer", goTo };
  void session.showFrame(grid.start);
  root.replaceChildren(
    toolbar(commands, session, panes),
    element(
      "div",
      { class: "fusion-stage" },
      panes.root,
      progress(session),
      element("footer", {}, frameSlider(session), colourBar(session)),
    ),
    element(
      "aside",
      { class: "fusion-side" },
      seriesPanel(study, manifest, session),
      displayPanel(session),
      suvPanel(session),
      regionPanel(session, regions, place),
    ),
    statusLine,
  );
  listenToKeys(commands);
}
