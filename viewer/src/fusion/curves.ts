// The regions' time-activity curves, as the server has drawn them.

import { reasonOf } from "../server/api";
import { element, showSheet } from "../ui/dom";
import type { Regions } from "./regions";
import type { Region } from "./server";
import type { Session } from "./session";

export async function showCurves(session: Session, regions: Regions): Promise<void> {
  const { caution } = session.uptake;
  // A sphere from a whole-body series often lies outside the dynamic one.
  const failed = regions.all.filter((region) => regions.results.get(region) instanceof Error);
  const rest = regions.all.filter((region) => !failed.includes(region));
  const { csv, plot } = await session.series.curves(regions.question(rest.length ? rest : failed));
  const leftOut = (region: Region) =>
    `${region.name} is left out. ${reasonOf(regions.results.get(region))}`;
  const file = URL.createObjectURL(new Blob([csv], { type: "text/csv" }));
  const sheet = showSheet(
    "curves",
    "Time-activity curves",
    element("img", {
      src: plot,
      alt: "Each region's mean in each frame. The CSV file has the figures.",
    }),
    ...failed.map((region) => element("p", { class: "pet-note" }, leftOut(region))),
    caution && element("p", { class: "flag" }, caution),
    element("a", { class: "button", href: file, download: "time-activity.csv" }, "Download CSV"),
  );
  sheet.addEventListener("close", () => URL.revokeObjectURL(file));
}
