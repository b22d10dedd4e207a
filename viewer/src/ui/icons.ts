// Line drawings on a grid of 24 by 24.
const ring = (x: number, y: number, radius: number) =>
  `M${x - radius} ${y}a${radius} ${radius} 0 1 0 ${2 * radius} 0a${radius} ${radius} 0 1 0 ${-2 * radius} 0`;

export const ICONS = {
  window: `${ring(12, 12, 8.5)}M12 3.5v17M12 8h7M12 12h8.5M12 16h7`,
  presets: `M4 7h8M16 7h4M4 17h3M11 17h9${ring(14, 7, 2)}${ring(9, 17, 2)}`,
  zoom: `${ring(10.5, 10.5, 6.5)}M15.5 15.5l5 5M7.5 10.5h6M10.5 7.5v6`,
  pan: "M12 3v18M3 12h18M9.5 5.5L12 3l2.5 2.5M9.5 18.5L12 21l2.5-2.5M5.5 9.5L3 12l2.5 2.5M18.5 9.5L21 12l-2.5 2.5",
  scroll: "M12 4l9 4.5-9 4.5-9-4.5zM3 12.5l9 4.5 9-4.5M3 16.5l9 4.5 9-4.5",
  magnify: `${ring(10.5, 10.5, 6.5)}M15.5 15.5l5 5M7 10.5A3.5 3.5 0 0 1 10.5 7`,
  length: "M5.5 18.5l13-13M3 16l5 5M16 3l5 5",
  angle: "M15 4L4 19h17M12 19a8 8 0 0 0-3.3-6.4",
  cobb: "M4 4l16 5M4 20l16-5M9 8.5a8 8 0 0 0 0 7",
  ellipse: "M3 12a9 6.5 0 1 0 18 0a9 6.5 0 1 0-18 0",
  text: "M5 7.5V5h14v2.5M12 5v14M9 19h6",
  calibration: "M3 8h18v8H3zM7.5 8v3M12 8v4.5M16.5 8v3",
  guided: `M4 5h16M4 3v4M9.3 3v4M14.7 3v4M20 3v4M9 11l6 10M7.5 18.5l9-5${ring(9, 11, 0.6)}${ring(15, 21, 0.6)}`,
  delete: "M4 7h16M9 7V4h6v3M6.5 7l1 13h9l1-13M10.5 11v5M13.5 11v5",
  rotate: "M19.5 14A8 8 0 1 1 18.5 8M19.5 3.5v5h-5",
  flipAcross: "M12 3v18M8.5 7v10H3zM15.5 7v10H21z",
  flipOver: "M3 12h18M7 8.5h10V3zM7 15.5h10V21z",
  invert: "M4 4h16v16H4zM20 4L4 20M20 9.5L9.5 20M20 15l-5 5",
  reset: "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5M9 9h6v6H9z",
  layout: "M4 4h16v16H4zM12 4v16M4 12h16",
  mpr: "M12 3l8 4.5v9L12 21l-8-4.5v-9zM4 7.5l8 4.5 8-4.5M12 12v9",
  locate: `M12 3v6M12 15v6M3 12h6M15 12h6${ring(12, 12, 0.5)}`,
  sphere: `${ring(12, 12, 8.5)}M3.5 12a8.5 3.2 0 0 0 17 0`,
  fused: `${ring(9, 12, 6)}${ring(15, 12, 6)}`,
  pet: `${ring(12, 12, 2)}M12 3v4M12 17v4M3 12h4M17 12h4M5.6 5.6l2.9 2.9M15.5 15.5l2.9 2.9M18.4 5.6l-2.9 2.9M8.5 15.5l-2.9 2.9`,
  ct: `${ring(12, 12, 8.5)}${ring(12, 12, 4.5)}`,
  enlarge: "M14 4h6v6M10 20H4v-6M20 4l-6 6M4 20l6-6",
  compare: "M3 5h7.5v14H3zM13.5 5H21v14h-7.5z",
  tags: "M4 6h2M9.5 6H20M4 12h2M9.5 12H20M8 18h2M13.5 18H20",
  help: `${ring(12, 12, 9)}M9.5 9.5a2.5 2.5 0 1 1 3.7 2.2c-.8.5-1.2 1-1.2 1.8M12 16.8v.2`,
  save: "M5 4h11l3 3v13H5zM8 4v5h7V4M8 20v-6h8v6",
  report: "M13 20H5V3h13v8M8.5 7.5h6M8.5 11.5h4M15 20l.6-2.6 4.6-4.6 2 2-4.6 4.6z",
  play: "M8 5v14l11-7z",
  close: "M6 6l12 12M18 6L6 18",
  document: "M6 3h8l4 4v14H6zM14 3v4h4M9 12h6M9 16h6",
};

export type IconName = keyof typeof ICONS;
