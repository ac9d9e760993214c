// What presses and drags on the canvas do.

import { signal } from "@preact/signals";
import { changeShapes, same } from "../model";
import { attempt } from "../state/alerts";
import { Move, addNode, addShape, link } from "../state/drawing";
import { edit } from "../state/edits";
import { type Selection, select, selection, tool } from "../state/ui";
import type { Point } from "../views";
import {
  type Box,
  type Dot,
  type Line,
  along,
  boxOf,
  camera,
  nodeRadius,
  placedShapes,
  project,
  scene,
  toCanvas,
} from "./scene";

/** The radius of the handle from which a link is drawn. */
export const HANDLE = 7;
/** A press that moves less than this is a click. */
const SLOP = 4;

export interface Target {
  node?: string;
  link?: number;
  shape?: number;
  isHandle?: boolean;
}

/** What happens from a press to its release. */
interface Drag {
  move?(to: Point): void;
  end?(to: Point): void;
  click?(): void;
}

export const hovered = signal<Target>({});
export const gesture = signal<{ kind: "link" | "box" | "other"; from: Point; to: Point } | null>(
  null,
);

export function handleOf({ x, y }: Dot): Point | null {
  return nodeRadius() >= 10 && tool.value === "select" ? [x + nodeRadius() + HANDLE, y] : null;
}

const distance = (a: Point, b: Point): number => Math.hypot(a[0] - b[0], a[1] - b[1]);
const holds = ([left, top, right, bottom]: Box, [x, y]: Point): boolean =>
  x >= left && x <= right && y >= top && y <= bottom;

function isOn(line: Line, [x, y]: Point): boolean {
  const [a, b] = line.ends;
  if (a === b) {
    const radius = (a.x - along(line, 0.5)[0]) / 2;
    return Math.abs(distance([a.x - radius, a.y], [x, y]) - radius) < 6;
  }
  const share =
    ((x - a.x) * (b.x - a.x) + (y - a.y) * (b.y - a.y)) / ((b.x - a.x) ** 2 + (b.y - a.y) ** 2);
  return share > 0 && share < 1 && distance(along(line, share), [x, y]) < 6;
}

export function targetAt(point: Point): Target {
  project();
  const [{ dots, lines }, reach] = [scene.value, nodeRadius() + 3];
  const shown = dots.get(hovered.value.node ?? "");
  const handle = shown && handleOf(shown);
  if (handle && distance(handle, point) <= HANDLE + 2) return { node: shown.name, isHandle: true };
  const away = (dot: Dot): number =>
    Math.max(Math.abs(dot.x - point[0]), Math.abs(dot.y - point[1]));
  const node = [...dots.values()]
    .filter((dot) => away(dot) <= reach)
    .reverse()
    .sort((a, b) => away(a) - away(b))[0]?.name;
  if (node !== undefined) return { node };
  const line = lines.find((own) => isOn(own, point) && (!own.isRadio || lines.length < 200));
  if (line) return { link: line.link.id };
  for (const { index, box } of placedShapes().reverse()) {
    if (selection.value.shapes.includes(index) && distance([box[2] + 4, box[3] + 4], point) < 9)
      return { shape: index, isHandle: true };
    if (holds(box, point)) return { shape: index };
  }
  return {};
}

export function hover(point: Point | null): void {
  const target = point ? targetAt(point) : {};
  if (!same(target, hovered.value)) hovered.value = target;
}

function selectionOf({ node, link, shape }: Target): Selection {
  const some = <T>(one?: T): T[] => (one === undefined ? [] : [one]);
  return { nodes: some(node), links: some(link), shapes: some(shape) };
}

function toggle(more: Selection): void {
  const flip = <T>(all: T[], some: T[]): T[] => [
    ...all.filter((own) => !some.includes(own)),
    ...some.filter((own) => !all.includes(own)),
  ];
  const { nodes, links, shapes } = selection.value;
  select({
    nodes: flip(nodes, more.nodes),
    links: flip(links, more.links),
    shapes: flip(shapes, more.shapes),
  });
}

function pan(from: Point): Drag {
  const { x, y, zoom } = camera.value;
  return {
    move: (to) =>
      (camera.value = { x: x - (to[0] - from[0]) / zoom, y: y - (to[1] - from[1]) / zoom, zoom }),
  };
}

function drawLink(node: string): Drag {
  const { x, y } = scene.value.dots.get(node)!;
  return {
    move(to) {
      gesture.value = { kind: "link", from: [x, y], to };
      hover(to);
    },
    end(to) {
      const other = targetAt(to).node;
      if (other !== undefined && other !== node) attempt("add the link", link(node, other));
    },
    click: () => select({ nodes: [node] }),
  };
}

function drawBox(from: Point, end: (box: Box) => void): Drag {
  return {
    move: (to) => (gesture.value = { kind: "box", from, to }),
    end: (to) => end(boxOf(from, to)),
  };
}

const corners = ([left, top, right, bottom]: Box): number[] =>
  [...toCanvas([left, top]), ...toCanvas([right, bottom])].map(Math.round);

function moveSelection(from: Point): Drag {
  const [move, start] = [new Move(), toCanvas(from)];
  return {
    move: (to) => move.to(toCanvas(to).map((along, axis) => along - start[axis]!) as Point),
    end: () => attempt("move it", move.finish()),
  };
}

function useTool(from: Point, target: Target, event: PointerEvent): Drag | null {
  const kind = tool.value;
  if (target.node !== undefined && (kind === "link" || target.isHandle))
    return drawLink(target.node);
  if (kind === "select" || kind === "link" || target.node !== undefined) return null;
  // With Shift the tool stays, for placing several.
  const add = (work: Promise<void>): void => {
    if (!event.shiftKey) tool.value = "select";
    attempt("add it", work);
  };
  const [x, y] = toCanvas(from);
  if (kind === "text") return { ...pan(from), click: () => add(addShape(kind, [x, y])) };
  if (kind.startsWith("node:"))
    return { ...pan(from), click: () => add(addNode(kind.slice(5), [x, y])) };
  return {
    ...drawBox(from, (box) => add(addShape(kind, corners(box)))),
    click: () => add(addShape(kind, [x - 90, y - 60, x + 90, y + 60])),
  };
}

function dragFrom(from: Point, event: PointerEvent): Drag {
  const target = targetAt(from);
  const [own, now] = [selectionOf(target), selection.value];
  if (event.button !== 0) return pan(from);
  const ofTool = useTool(from, target, event);
  if (ofTool) return ofTool;
  if (event.shiftKey || event.ctrlKey || event.metaKey) {
    const enclose = (box: Box): void => {
      const dots = [...scene.value.dots.values()].filter(({ x, y }) => holds(box, [x, y]));
      const shapes = placedShapes().filter(
        (own) => holds(box, [own.box[0], own.box[1]]) && holds(box, [own.box[2], own.box[3]]),
      );
      select({
        nodes: [...new Set([...now.nodes, ...dots.map((dot) => dot.name)])],
        shapes: shapes.map(({ index }) => index),
      });
    };
    return { ...drawBox(from, enclose), click: () => toggle(own) };
  }
  const resized = placedShapes().find(
    ({ index, shape }) => target.isHandle && index === target.shape && shape.type !== "text",
  );
  if (resized) {
    const resize = (box: Box): Promise<void> =>
      edit((scenario) =>
        changeShapes(scenario, (all) => void (all[resized.index]!.iconcoords = corners(box))),
      );
    return drawBox([resized.box[0], resized.box[1]], (box) => attempt("resize it", resize(box)));
  }
  if (target.node !== undefined && !now.nodes.includes(target.node)) select(own);
  // A large shape is also the ground, so it moves only once it is selected.
  const isHeld = target.node !== undefined || now.shapes.includes(target.shape ?? -1);
  return { ...(isHeld ? moveSelection(from) : pan(from)), click: () => select(own) };
}

export const pointOf = (event: MouseEvent): Point => [event.offsetX, event.offsetY];

export function press(event: PointerEvent): void {
  const [canvas, from, listening] = [
    event.currentTarget as HTMLElement,
    pointOf(event),
    new AbortController(),
  ];
  const drag = dragFrom(from, event);
  const release = (last: PointerEvent): void => {
    listening.abort();
    if (gesture.value) drag.end?.(pointOf(last));
    else if (last.type === "pointerup") drag.click?.();
    gesture.value = null;
  };
  const move = (next: PointerEvent): void => {
    if (!gesture.value && distance(from, pointOf(next)) < SLOP) return;
    gesture.value ??= { kind: "other", from, to: from };
    drag.move?.(pointOf(next));
  };
  canvas.setPointerCapture(event.pointerId);
  canvas.addEventListener("pointermove", move, listening);
  canvas.addEventListener("pointerup", release, listening);
  canvas.addEventListener("pointercancel", release, listening);
}
