// The regions' time-activity curves, as the server has drawn them.
import { element, showSheet } from "../ui/dom";
import type { Regions } from "./regions";
import type { Session } from "./session";

export async function showCurves(session: Session, regions: Regions): Promise<void> {
  const { caution } = session.uptake;
  const { csv, plot } = await session.series.curves(regions.question());
  const file = URL.createObjectURL(new Blob([csv], { type: "text/csv" }));
  const sheet = showSheet(
    "curves",
    "Time-activity curves",
    element("img", {
      src: plot,
      alt: "Each region's mean in each frame. The CSV file has the figures.",
    }),
    caution && element("p", { class: "flag" }, caution),
    element("a", { class: "button", href: file, download: "time-activity.csv" }, "Download CSV"),
  );
  sheet.addEventListener("close", () => URL.revokeObjectURL(file));
}
