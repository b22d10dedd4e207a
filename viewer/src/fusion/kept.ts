// What a browser tab remembers across a reload, and between the 2D viewer and fusion.
import type { Asked } from "./server";

export function recall<Value>(name: string, otherwise: Value): Value {
  try {
    return JSON.parse(sessionStorage.getItem(`pet:${name}`) ?? "null") ?? otherwise;
  } catch {
    return otherwise;
  }
}

export function keep(name: string, value: unknown): void {
  try {
    sessionStorage.setItem(`pet:${name}`, JSON.stringify(value));
  } catch {
    // Without storage, the page goes on with what it holds.
  }
}

/** Each series has its own: a study may hold two injections. */
export const recallAsked = (series: string) => recall<Asked>(series, { type: "bw", supplied: {} });
