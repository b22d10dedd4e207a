import type { Arrangement, FrameHeader, Study, Tags } from "./types";

export type Values = Uint8Array | Uint16Array | Int16Array | Float32Array;
export type Samples = FrameHeader & { values: Values };

const ARRAYS = { uint8: Uint8Array, uint16: Uint16Array, int16: Int16Array, float32: Float32Array };
const NO_ANSWER = "Filmroom did not answer. Check the connection.";

/** Before every address. Empty, except for the holder of a link. */
export const BASE = document.body.dataset.base ?? "";

export const reasonOf = (error: unknown) => (error instanceof Error ? error.message : `${error}`);

export const detailsAddress = (study: string) => `${BASE}/studies/${study}`;
export const pdfAddress = (study: string, image: string) =>
  `${BASE}/studies/${study}/viewer/${image}/pdf`;
export const reportAddress = (study: string, key: string) =>
  `${BASE}/studies/${study}/reports/${key}`;
export const thumbnailAddress = (study: string, image: string) =>
  `${BASE}/studies/${study}/pictures/${image}?size=thumbnail`;

export const fetchStudy = (study: string) => fetchJson<Study>(study, "manifest");
export const fetchTags = (study: string, image: string) => fetchJson<Tags>(study, `${image}/tags`);
export const fetchArrangement = (study: string, image: string) =>
  fetchJson<Arrangement>(study, `${image}/stack`);

/** A batch of frames from `first` on, each one decoded or with the reason that it was not. */
export async function fetchFrames(study: string, image: string, first: number) {
  const buffer = await fetchBytes(study, `${image}/frames?first=${first}`);
  const frames: (Samples | Error)[] = [];
  for (let at = 0; at < buffer.byteLength; ) {
    const length = new DataView(buffer).getUint32(at, true);
    const header = parse<FrameHeader | { error: string }>(buffer.slice(at + 4, at + 4 + length));
    at += 4 + length;
    if ("error" in header) {
      frames.push(new Error(header.error));
      continue;
    }
    const count = header.rows * header.columns * (header.colour ? 3 : 1);
    const values = new ARRAYS[header.type](buffer, at, count);
    at += Math.ceil(values.byteLength / 4) * 4;
    // A copy, as WebGL and the cache's accounts both take an array to be all of its buffer.
    frames.push({ ...header, values: values.slice() });
  }
  return frames;
}

async function fetchJson<Shape>(study: string, path: string): Promise<Shape> {
  return parse<Shape>(await fetchBytes(study, path));
}

const fetchBytes = (study: string, path: string) =>
  fetchOrExplain(`/studies/${study}/viewer/${path}`);

export class RefusedError extends Error {
  constructor(
    reason: string,
    readonly status: number,
  ) {
    super(reason);
  }
}

export async function fetchOrExplain(address: string, options?: RequestInit): Promise<ArrayBuffer> {
  let answer: Response;
  try {
    answer = await fetch(BASE + address, options);
    if (answer.ok) return await answer.arrayBuffer();
  } catch {
    throw new Error(NO_ANSWER);
  }
  if (answer.status === 401 && !BASE)
    throw new Error("You are signed out. Reload the page to sign in.");
  const problem = await answer.json().catch(() => ({}));
  const reason = problem.detail ?? `The server answered with error ${answer.status}.`;
  throw new RefusedError(reason, answer.status);
}

function parse<Shape>(bytes: ArrayBuffer): Shape {
  return JSON.parse(new TextDecoder().decode(bytes));
}
