// What is on the canvas, where, and which part of it the screen shows.

import { computed, signal } from "@preact/signals";
import { isRadio, kindOf } from "../model";
import { Move, shiftedShape, where } from "../state/drawing";
import { scenario } from "../state/session";
import { shapes, sheet } from "../state/ui";
import type { Link, Point, Shape } from "../views";

const [LEAST_ZOOM, MOST_ZOOM] = [0.01, 4];

/** A node. `x` and `y` are on the screen, as of the last frame. */
export interface Dot {
  name: string;
  kind: string;
  x: number;
  y: number;
  ranges: number[];
}

export interface Line {
  link: Link;
  ends: [Dot, Dot];
  /** Keeps it clear of other links between the same nodes. */
  bend: number;
  isRadio: boolean;
}

export const scene = computed(() => {
  const dots = new Map<string, Dot>();
  const { nodes, links } = scenario.value;
  for (const [name, node] of Object.entries(nodes)) {
    if ((node.canvas ?? 1) === sheet.value)
      dots.set(name, { name, kind: kindOf(scenario.value, node), x: 0, y: 0, ranges: [] });
  }
  const shown = links.filter((link) => link.ends.every((end) => dots.has(end.node)));
  const lines: Line[] = [];
  for (const parallel of Map.groupBy(shown, (link) =>
    link.ends
      .map((end) => end.node)
      .sort()
      .join(" "),
  ).values()) {
    parallel.forEach((link, index) => {
      const ends = link.ends.map((end) => dots.get(end.node)) as [Dot, Dot];
      const air = ends.find((end) => isRadio(end.kind));
      if (air?.kind === "wlan" || air?.kind === "wireless")
        ends[ends[0] === air ? 1 : 0].ranges.push(
          nodes[air.name]?.range ?? (air.kind === "wlan" ? 275 : 400),
        );
      const bend =
        ends[0] === ends[1]
          ? 1 + Math.min(index, 8)
          : (index - (parallel.length - 1) / 2) * (ends[0].name < ends[1].name ? 1 : -1);
      lines.push({ link, ends, bend, isRadio: air !== undefined });
    });
  }
  return { dots, lines };
});

/** The canvas's point at the screen's corner, and the pixels in a canvas unit. */
export const camera = signal({ x: 0, y: 0, zoom: 1 });
export const screenSize = signal<Point>([0, 0]);

export const nodeRadius = (): number => Math.min(26, Math.max(2.5, 20 * camera.value.zoom ** 0.8));

export function toScreen(x: number, y: number): Point {
  const own = camera.value;
  return [(x - own.x) * own.zoom, (y - own.y) * own.zoom];
}

export function toCanvas([x, y]: Point): Point {
  const own = camera.value;
  return [own.x + x / own.zoom, own.y + y / own.zoom];
}

/** Brings each dot up to date. */
export function project(): void {
  for (const dot of scene.value.dots.values()) {
    const start = Move.current?.starts.get(dot.name);
    const [x, y] = start
      ? [start[0] + Move.current!.by[0], start[1] + Move.current!.by[1]]
      : where(dot.name);
    [dot.x, dot.y] = toScreen(x, y);
  }
}

/** The point that is `share` of the way along a line. */
export function along({ ends: [a, b], bend }: Line, share: number): Point {
  if (a === b) {
    // A link from a node to itself is a circle to its left. Each further one is larger.
    const [radius, angle] = [nodeRadius() * (1 + 0.3 * bend), 2 * Math.PI * share];
    return [a.x + radius * (Math.cos(angle) - 1), a.y + radius * Math.sin(angle)];
  }
  const [x, y] = [b.x - a.x, b.y - a.y];
  const aside = (bend * 1.4 * nodeRadius() * 4 * share * (1 - share)) / (Math.hypot(x, y) || 1);
  return [a.x + x * share - y * aside, a.y + y * share + x * aside];
}

export type Box = [left: number, top: number, right: number, bottom: number];

export const boxOf = ([a, b]: Point, [c, d]: Point): Box => [
  Math.min(a, c),
  Math.min(b, d),
  Math.max(a, c),
  Math.max(b, d),
];

/** The shapes on this sheet, each with its index and its box on the screen. */
export function placedShapes(): { shape: Shape; index: number; box: Box }[] {
  const placed = shapes.value.map((own, index) => {
    const shape = Move.current?.shapes.includes(index) ? shiftedShape(own, Move.current.by) : own;
    const [x = 0, y = 0, right = x, bottom = y] = shape.iconcoords;
    const [lines, size] = [
      shape.label!.split("\n"),
      shape.type === "text" ? (shape.fontsize ?? 12) * 1.2 : 0,
    ];
    const [wide, high] = [
      Math.max(...lines.map((line) => line.length)) * size * 0.3,
      lines.length * size * 0.65,
    ];
    return {
      shape,
      index,
      box: boxOf(toScreen(x - wide, y - high), toScreen(right + wide, bottom + high)),
    };
  });
  return placed.filter(({ shape }) => (shape.canvas ?? 1) === sheet.value);
}

export function zoomBy(
  factor: number,
  about: Point = [screenSize.value[0] / 2, screenSize.value[1] / 2],
): void {
  const [[x, y], zoom] = [
    toCanvas(about),
    Math.min(MOST_ZOOM, Math.max(LEAST_ZOOM, camera.value.zoom * factor)),
  ];
  camera.value = { x: x - about[0] / zoom, y: y - about[1] / zoom, zoom };
}

/** Shows these nodes, or all, as large as they fit. */
export function fit(names = [...scene.value.dots.keys()]): void {
  if (!names.length) return;
  const [size, points] = [screenSize.value, names.map(where)];
  const [xs, ys] = [0, 1].map((axis) =>
    points.map((point) => point[axis]!).sort((a, b) => a - b),
  ) as [number[], number[]];
  const [wide, high] = [xs.at(-1)! - xs[0]!, ys.at(-1)! - ys[0]!];
  const zoom = Math.max(LEAST_ZOOM, Math.min(1.3, (size[0] - 140) / wide, (size[1] - 150) / high));
  camera.value = {
    x: xs[0]! + (wide - size[0] / zoom) / 2,
    y: ys[0]! + (high - size[1] / zoom) / 2,
    zoom,
  };
}
