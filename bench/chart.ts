// Speed against size as an SVG: a panel for each format, a line for each codec, a point for each level.
import type { CodecResult } from "./codec.js";

const [PANEL_WIDTH, HEIGHT] = [440, 440];
const [LEFT, RIGHT, TOP, BOTTOM] = [56, 424, 84, 390];
/** From Okabe and Ito's palette, which colour-blind readers can tell apart. */
const COLOURS = ["#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#555555"];
const CENTRED = 'text-anchor="middle"';

interface Axis {
  readonly ticks: readonly number[];
  place(value: number): number;
}

/** An axis over round numbers that take in `low` and `high`. */
function linearAxis(low: number, high: number, from: number, to: number): Axis {
  const rough = (high - low || 1) / 6;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(low / step);
  const steps = Math.max(1, Math.ceil(high / step) - first);
  return {
    ticks: Array.from({ length: steps + 1 }, (_, i) => Number(((first + i) * step).toPrecision(6))),
    place: (value) => Math.round(from + ((value / step - first) / steps) * (to - from)),
  };
}

/** The same with ticks at 1, 2, 5, 10 and so on, so that equal ratios look equal. */
function logAxis(low: number, high: number, from: number, to: number): Axis {
  const steps = Array.from({ length: 9 }, (_, i) => [1, 2, 5].map((f) => Number(`${f}e${i - 3}`))).flat();
  const first = steps.findLast((step) => step <= low) ?? low;
  const last = steps.find((step) => step > high) ?? high;
  return {
    ticks: steps.filter((step) => step >= first && step <= last),
    place: (value) => Math.round(from + (Math.log(value / first) / Math.log(last / first)) * (to - from)),
  };
}

function label(x: number, y: number, text: string | number, style = ""): string {
  return `<text x="${x}" y="${y}" ${style}>${text}</text>`;
}

function grid(x: Axis, y: Axis): string[] {
  const line = (path: string): string => `<path d="${path}" stroke="#e4e4e4"/>`;
  return [
    ...x.ticks.map(
      (at) => line(`M${x.place(at)} ${TOP}V${BOTTOM}`) + label(x.place(at), BOTTOM + 18, `${at}%`, CENTRED),
    ),
    ...y.ticks.map(
      (at) =>
        line(`M${LEFT} ${y.place(at)}H${RIGHT}`) + label(LEFT - 8, y.place(at) + 4, at, 'text-anchor="end"'),
    ),
    label((LEFT + RIGHT) / 2, HEIGHT - 10, "compressed size (further left is smaller)", CENTRED),
  ];
}

function series(own: readonly CodecResult[], index: number, x: Axis, y: Axis): string[] {
  const points = own.map((r) => [x.place(r.size * 100), y.place(r.megabytesPerSecond), r.work] as const);
  const stroke = `fill="none" stroke="${COLOURS[index]}" stroke-width="${index === 0 ? 3 : 1}"`;
  const name = own[0]?.codec.replace(/^@|\/.*/g, "");
  return [
    `<g fill="${COLOURS[index]}">`,
    `<polyline points="${points.map(([px, py]) => `${px},${py}`).join(" ")}" ${stroke}/>`,
    ...points.map(
      ([px, py, level]) =>
        `<circle cx="${px}" cy="${py}" r="3"/>${label(px - 8, py - 5, level, 'font-size="10"')}`,
    ),
    label(LEFT + (index % 3) * 120, 48 + Math.floor(index / 3) * 18, `● ${name}`, 'font-weight="bold"'),
    "</g>",
  ];
}

/** A codec's slower way of being called has a comma in its name, and is left to the tables. */
function isDrawn({ file, work, codec }: CodecResult): boolean {
  return !file && typeof work === "number" && !codec.includes(",");
}

export function drawChart(formats: Readonly<Record<string, readonly CodecResult[]>>): string {
  const speeds = Object.values(formats).flatMap((all) =>
    all.filter(isDrawn).map((r) => r.megabytesPerSecond),
  );
  const y = logAxis(Math.min(...speeds), Math.max(...speeds), BOTTOM, TOP);
  const panels = Object.entries(formats).map(([format, results], panel) => {
    const points = results.filter(isDrawn);
    const sizes = points.map(({ size }) => size * 100);
    const x = linearAxis(Math.min(...sizes), Math.max(...sizes), LEFT, RIGHT);
    const names = [...new Set(points.map(({ codec }) => codec))];
    const own = (name: string): CodecResult[] => points.filter(({ codec }) => codec === name);
    return [
      `<g transform="translate(${panel * PANEL_WIDTH})">`,
      label(LEFT, 24, `${format}: MB/s at each level`, 'font-weight="bold" font-size="15"'),
      ...grid(x, y),
      ...names.flatMap((name, index) => series(own(name), index, x, y)),
      "</g>",
    ];
  });
  // The last label of the axis is centred on its end, and so overhangs the panel.
  const width = PANEL_WIDTH * panels.length + 8;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${HEIGHT}" font-family="sans-serif" font-size="13">`,
    "<title>Compression speed against compressed size</title>",
    `<rect width="${width}" height="${HEIGHT}" fill="#fff"/>`,
    ...panels.flat(),
    "</svg>\n",
  ].join("\n");
}
