// From values to the colours of a picture.

/** Colours at even steps from the lowest value to the highest. */
export const COLOUR_MAPS = {
  Hot: ["#000000", "#aa0000", "#ff5500", "#ffff00", "#ffffff"],
  Rainbow: ["#000000", "#3000a0", "#0070ff", "#00d060", "#ffff00", "#ff8000", "#ff0000"],
  "Blue to yellow": ["#000000", "#35288a", "#1f8a9c", "#6cc860", "#ffee30"],
  Grey: ["#000000", "#ffffff"],
  "Inverse grey": ["#ffffff", "#000000"],
};

export type ColourMap = keyof typeof COLOUR_MAPS;
export type Range = [low: number, high: number];

export interface Layer {
  values: Float32Array;
  range: Range;
  map: ColourMap;
}

const tables = new Map<ColourMap, Uint8Array>();

/** Red, green and blue for each of 256 levels. */
function tableOf(map: ColourMap): Uint8Array {
  const stops = COLOUR_MAPS[map];
  const entry = (_: unknown, at: number) => {
    const place = (Math.floor(at / 3) / 255) * (stops.length - 1);
    const stop = Math.min(Math.floor(place), stops.length - 2);
    const part = (n: number) =>
      Number.parseInt((stops[n] as string).slice(1 + 2 * (at % 3), 3 + 2 * (at % 3)), 16);
    return Math.round(part(stop) + (part(stop + 1) - part(stop)) * (place - stop));
  };
  const table = tables.get(map) ?? Uint8Array.from({ length: 768 }, entry);
  tables.set(map, table);
  return table;
}

/** Lays a layer over what the picture holds. Where it has no value, it leaves that as it is. */
export function paint({ data }: ImageData, { values, range, map }: Layer, opacity = 1): void {
  const table = tableOf(map);
  const [low, high] = range;
  const scale = 255 / (high - low);
  const weight = Math.round(opacity * 256);
  const rest = 256 - weight;
  for (let at = 0; at < values.length; at++) {
    const level = ((values[at] as number) - low) * scale + 0.5;
    if (Number.isNaN(level)) continue;
    const entry = 3 * (level < 0 ? 0 : level > 255 ? 255 : level | 0);
    const pixel = 4 * at;
    for (let part = 0; part < 3; part++)
      data[pixel + part] =
        ((table[entry + part] as number) * weight + (data[pixel + part] as number) * rest) >> 8;
    data[pixel + 3] = 255;
  }
}
