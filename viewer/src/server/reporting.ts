// The routes of `filmroom.web.api.reports` and `drafts`, and their shapes.
import type { Point } from "../images/frames";
import type { Drawing, GuidedKind } from "../measure/annotations";
import { BASE, fetchOrExplain } from "./api";

export interface Account {
  name: string;
  role: "viewer" | "clinician" | "admin";
}

export interface SavedMeasurement extends Drawing {
  id: string;
  instance: string;
  frame: number;
}

export interface Measurements {
  revision: string | null;
  measurements: SavedMeasurement[];
  outdated: string[];
}

export interface Changes {
  set: SavedMeasurement[];
  remove: string[];
}

export interface Guide {
  kind: GuidedKind;
  name: string;
  view: string;
  /** One for each point. Those after the first `least` are needed only sometimes. */
  prompts: string[];
  least: number;
  sites: string[];
  blade_radii: number[];
}

export interface Question extends Omit<SavedMeasurement, "id"> {
  marker?: Pick<Drawing, "points" | "millimetres">;
}

export interface Reading {
  figures: { name: string; value: number; unit: string }[];
  /** The figures in words, or the reason that there are none. */
  label: string[];
  summary: string;
  refusal: string;
  /** Whether the refusal is only that too few vertebrae are marked. */
  needs_vertebrae: boolean;
  lines: Point[][];
}

export interface KeyImage {
  instance: string;
  frame: number;
}

export interface Finding {
  id: string;
  text: string;
  measurements: string[];
  images: KeyImage[];
}

export interface Conclusion {
  id: string;
  text: string;
  inferred_from: string[];
}

export interface Draft {
  history: string;
  findings: Finding[];
  conclusions: Conclusion[];
  recommendations: string;
  amends: string | null;
  amendment_reason: string;
}

export interface DraftState {
  revision: string | null;
  draft: Draft | null;
  editor: string | null;
}

export interface Template {
  name: string;
  findings: string[];
  conclusions: string[];
  recommendations: string;
}

export interface Report {
  key: string;
  title: string;
  /** Who signed it and when, or why it cannot be read. */
  status: string;
  superseded: boolean;
  amendable: boolean;
}

export interface Shown {
  /** Made and escaped by the server. */
  html: string;
  warning: string;
  /** Of a draft: what a signature must name. */
  digest: string;
}

const CSRF_TOKEN = document.querySelector<HTMLMetaElement>("meta[name=csrf-token]")?.content ?? "";
// Browsers finish a request after its page has gone only up to 64 KB in all.
const MOST_KEPT_ALIVE = 30_000;

export async function call<Shape>(
  method: string,
  address: string,
  content?: object,
): Promise<Shape> {
  const body = content && new Blob([JSON.stringify(content)]);
  const headers = { "Content-Type": "application/json", "X-CSRF-Token": CSRF_TOKEN };
  const keepalive = Boolean(body && body.size < MOST_KEPT_ALIVE);
  const bytes = await fetchOrExplain(address, { method, headers, body, keepalive });
  return bytes.byteLength ? JSON.parse(new TextDecoder().decode(bytes)) : (undefined as Shape);
}

export const fetchAccount = () => call<Account>("GET", "/api/me");
export const fetchTemplates = () => call<Template[]>("GET", "/api/report-templates");

export const fetchGuides = () => call<Guide[]>("GET", "/api/guided-measurements");
export const fetchReading = (study: string, question: Question) =>
  call<Reading>("POST", `/api/studies/${study}/measurements/preview`, question);

export function reportingOf(study: string) {
  const [api, page] = [`/api/studies/${study}`, `/studies/${study}`];
  return {
    measurements: () => call<Measurements>("GET", `${api}/measurements`),
    changeMeasurements: (changes: Changes) =>
      call<Measurements>("PATCH", `${api}/measurements`, changes),
    draft: () => call<DraftState>("GET", `${api}/draft`),
    saveDraft: (revision: string | null, draft: Draft) =>
      call<DraftState>("PUT", `${api}/draft`, { revision, draft }),
    discardDraft: (revision: string) => call<void>("DELETE", `${api}/draft?revision=${revision}`),
    showDraft: (revision: string) => call<Shown>("GET", `${page}/draft/shown?revision=${revision}`),
    draftPdf: `${api}/draft/pdf`,
    sign: (digest: string) => call<Report>("POST", `${api}/draft/sign`, { digest }),
    reports: () => call<Report[]>("GET", `${api}/reports`),
    showReport: (key: string) => call<Shown>("GET", `${page}/reports/${key}/shown`),
    amend: (key: string) => call<DraftState>("POST", `${api}/reports/${key}/amend`),
    download: (key: string, format: string) => `${BASE}${api}/reports/${key}?format=${format}`,
  };
}

export type Reporting = ReturnType<typeof reportingOf>;
