// The panel beside the images: a study's reports, and its draft from writing to signing.
import { onMeasurementsChanged } from "../measure/measurements";
import { reasonOf } from "../server/api";
import {
  type Account,
  fetchTemplates,
  type Reporting,
  reportingOf,
  type Shown,
} from "../server/reporting";
import { button, element, iconButton } from "../ui/dom";
import { draftState } from "../ui/status";
import type { Workspace } from "../workspace";
import { DraftKeeper } from "./draft-keeper";
import { Editor } from "./editor";
import { emptyDraft, newConclusion, newFinding } from "./merge";
import { addPreviews, labelOf, offerOf } from "./parts";
import { clearRegion, follow, isHere } from "./pointing";
import type { Saving } from "./saving";

type Part = Node | false | undefined;

export class ReportPanel {
  private readonly title = element("h2", { tabindex: "-1" }, "Reports");
  private readonly message = element("p", { class: "message caution", role: "alert", hidden: "" });
  private readonly body = element("div", { class: "report-body" });
  private readonly footer = element("footer");
  private readonly status = element("small", { role: "status" });
  readonly root = element(
    "aside",
    { class: "side-panel reports", "aria-label": "Reports", hidden: "" },
    element(
      "header",
      {},
      this.title,
      iconButton("close", "Close the reports", () => this.toggle()),
    ),
    this.message,
    this.body,
    this.footer,
  );
  private readonly server: Reporting;
  private readonly keeper: DraftKeeper;
  private readonly editor: Editor;
  private busy = false;

  constructor(
    private readonly workspace: Workspace,
    private readonly saving: Saving,
    private readonly account: Account,
  ) {
    const { key } = workspace.studies[0].study;
    this.server = reportingOf(key);
    this.keeper = new DraftKeeper(this.server, key, account.name);
    this.editor = new Editor(workspace, saving.own, () => this.keeper.edited());
    onMeasurementsChanged(() => this.editor.measurementsChanged());
    this.keeper.addEventListener("status", () => this.showStatus());
    this.keeper.addEventListener("replaced", () => {
      if (!this.editor.root.isConnected) return;
      if (this.keeper.draft) this.editor.show(this.keeper.draft);
      else void this.run(() => this.list());
      this.say(this.keeper.notice);
    });
    addEventListener("focus", () => {
      if (this.isOpen && this.editor.root.isConnected) this.keeper.refresh().catch(Boolean);
    });
    this.body.addEventListener("click", (event) => this.followLink(event));
    // The second half of a double click lands on the next step's button, which may be Sign.
    this.footer.addEventListener("click", (event) => event.detail > 1 && event.stopPropagation(), {
      capture: true,
    });
  }

  get isOpen(): boolean {
    return !this.root.hidden;
  }

  toggle(): void {
    this.setOpen(!this.isOpen);
    if (!this.isOpen) this.workspace.active.root.focus();
    else void this.run(() => this.list({ skipIfEmpty: true }));
  }

  /** A report by its key, or "draft". */
  open(key: string): void {
    this.setOpen(true);
    void this.run(() => (key === "draft" ? this.write() : this.read(key)));
  }

  private setOpen(open: boolean): void {
    this.root.hidden = !open;
    if (!open) clearRegion();
    this.workspace.dispatchEvent(new Event("change"));
  }

  private async list({ skipIfEmpty = false } = {}): Promise<void> {
    const mayWrite = this.saving.isAllowed;
    const [reports] = await Promise.all([
      this.server.reports(),
      mayWrite && this.keeper.refresh().catch(Boolean),
    ]);
    const { revision, isSaved, offers } = this.keeper;
    const hasDraft = Boolean(revision || offers.length) || !isSaved;
    if (skipIfEmpty && mayWrite && (hasDraft || !reports.some((one) => one.amendable))) {
      return this.write();
    }
    const rows = reports.map((report) =>
      button(labelOf(report), () => this.open(report.key), { class: "report-row" }),
    );
    const none = !rows.length && element("p", { class: "dim" }, "This study has no report yet.");
    const label = hasDraft ? "Continue the draft" : "Write a new report";
    this.show(
      "Reports",
      [...rows, none],
      [mayWrite && this.action(label, () => this.write(), true)],
    );
  }

  private async write(): Promise<void> {
    const [templates] = await Promise.all([
      fetchTemplates().catch(() => []),
      // Without a connection, what was typed here must still be shown.
      this.keeper.refresh().catch((error) => this.keeper.draft || Promise.reject(error)),
    ]);
    const blank = { ...emptyDraft(), findings: [newFinding()], conclusions: [newConclusion()] };
    if (!this.keeper.draft) this.keeper.begin(blank);
    const draft = this.keeper.draft ?? blank;
    this.editor.show(draft, templates);
    this.show(
      draft.amends ? "Amendment (draft)" : "Report (draft)",
      [this.offer(), this.editor.root],
      [
        this.status,
        this.action("All reports", () => this.list()),
        this.action("Discard", () => this.discard()),
        this.action("Review and sign", () => this.review(), true),
      ],
    );
    this.say(this.keeper.notice);
  }

  private offer(): Part {
    const draft = this.keeper.offers[0]?.content.draft;
    if (!draft) return undefined;
    const settle = (wanted: boolean) => () => {
      this.keeper.settleOffer(wanted);
      return this.write();
    };
    return offerOf(
      draft,
      this.action("Add it to the draft", settle(true)),
      this.action("Throw it away", settle(false)),
    );
  }

  private async discard(): Promise<void> {
    if (!confirm("Discard this draft? Its text cannot be brought back.")) return;
    await this.keeper.discard().catch(async (error) => {
      await this.keeper.refresh();
      throw error;
    });
    await this.list();
  }

  private async review(): Promise<void> {
    await Promise.all([this.saving.save(), this.keeper.refresh()]);
    const { revision } = this.keeper;
    if (!revision) throw new Error("Write a finding or a conclusion first.");
    const shown = await this.server.showDraft(revision);
    const sign = async () => {
      // A measurement that was moved since must not be signed with its old figure.
      await this.saving.save();
      const report = await this.server.sign(shown.digest);
      this.keeper.reset();
      await this.read(report.key);
    };
    this.keeper.notice = "";
    this.showDocument("Review before signing", shown, [
      this.action("Keep writing", () => this.write()),
      element("a", { class: "button", href: this.server.draftPdf }, "Draft PDF"),
      this.action(`Sign as ${this.account.name}`, sign, true),
    ]);
  }

  private async read(key: string): Promise<void> {
    const [reports, shown] = await Promise.all([
      this.server.reports(),
      this.server.showReport(key),
    ]);
    const report = reports.find((one) => one.key === key);
    const amend = async () => {
      await this.keeper.save();
      this.keeper.reset(await this.server.amend(key));
      await this.write();
    };
    const download = (format: string, style: string) =>
      !("noDownload" in document.body.dataset) &&
      element("a", { class: style, href: this.server.download(key, format) }, format.toUpperCase());
    this.showDocument(report?.title ?? "Report", shown, [
      this.action("All reports", () => this.list()),
      report?.amendable && this.saving.isAllowed && this.action("Amend", amend),
      download("csv", "button"),
      download("pdf", "button primary"),
    ]);
  }

  private showDocument(title: string, { html, warning }: Shown, actions: Part[]): void {
    const sheet = element("div");
    sheet.innerHTML = html;
    addPreviews(sheet);
    this.show(title, [sheet], actions);
    this.say(warning);
  }

  private show(title: string, content: Part[], actions: Part[]): void {
    this.title.textContent = title;
    this.body.replaceChildren(...content.filter((part) => part instanceof Node));
    this.footer.replaceChildren(...actions.filter((part) => part instanceof Node));
    this.body.scrollTop = 0;
    this.showStatus();
    this.title.focus();
  }

  private followLink(event: MouseEvent): void {
    const anchor = (event.target as Element).closest("a");
    const link = anchor && new URL(anchor.href);
    if (!link || anchor.getAttribute("href")?.startsWith("#")) return;
    if (!isHere(this.workspace, link)) return;
    event.preventDefault();
    follow(this.workspace, link).catch((error) => this.say(reasonOf(error)));
  }

  private action(label: string, work: () => Promise<void>, primary = false): HTMLElement {
    return button(element("bdi", {}, label), () => this.run(work), {
      class: primary ? "primary" : "",
    });
  }

  /** One at a time, so that a double click signs once. */
  private async run(work: () => Promise<void>): Promise<void> {
    if (this.busy) return;
    this.busy = true;
    this.say("");
    try {
      await work();
    } catch (error) {
      this.say(reasonOf(error));
    } finally {
      this.busy = false;
    }
  }

  private say(text: string): void {
    [this.message.textContent, this.message.hidden] = [text, !text];
  }

  private showStatus(): void {
    this.status.textContent = this.keeper.status;
    const { hasFailed, offers } = this.keeper;
    this.status.classList.toggle("fault", hasFailed);
    const waiting = offers.length
      ? "Report text from an earlier visit is waiting under Report"
      : "";
    draftState(hasFailed ? "The draft report is not saved" : waiting);
  }
}
