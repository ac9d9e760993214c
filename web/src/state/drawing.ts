// What a user does to the drawing.

import { call, parse, stringify } from "../api";
import { addLink, changeShapes, freeName, isRadio, kindOf, removeLinks, rename } from "../model";
import type { Link, Node, Point, Position, Scenario, Shape } from "../views";
import { edit, inTurn } from "./edits";
import { record } from "./history";
import * as session from "./session";
import { select, selection, shapes, sheet } from "./ui";

const STEMS: Record<string, string> = { router: "r", switch: "sw", wireless: "air", rj45: "eth" };
const PASTE_OFFSET = 40;

interface Clipping {
  nodes: [string, Node][];
  links: Link[];
  shapes: Shape[];
  types: Scenario["types"];
}

export function where(name: string): Position {
  return (
    session.live.get(name) ??
    session.scenario.value.nodes[name]?.position ??
    session.laidOut.get(name) ?? [0, 0]
  );
}

export function shifted(position: Position, [x, y]: Point): Position {
  return [position[0] + x, position[1] + y, position[2] ?? 0];
}

export function shiftedShape(shape: Shape, by: Point): Shape {
  return { ...shape, iconcoords: shape.iconcoords.map((along, index) => along + by[index % 2]!) };
}

export async function addNode(type: string, point: Point): Promise<void> {
  let name = "";
  await edit((scenario) => {
    name = freeName(scenario, STEMS[type] ?? type.replace(/[^\p{L}\d_-]/gu, ""));
    const needs = {
      docker: { image: "debian" },
      podman: { image: "debian" },
      tunnel: { remote: "192.0.2.1" },
    }[kindOf(scenario, { type })];
    const canvas = sheet.value > 1 ? sheet.value : undefined;
    scenario.nodes[name] = { type, position: point.map(Math.round) as Point, canvas, ...needs };
  });
  select({ nodes: [name] });
}

export async function link(a: string, b: string): Promise<void> {
  await edit((scenario) => addLink(scenario, [a, b]));
  select({ links: session.scenario.value.links.slice(-1).map((own) => own.id!) });
}

/** With every key that CORE's GUI expects. */
export async function addShape(type: string, corners: number[]): Promise<void> {
  const font = {
    fontfamily: "Arial",
    fontsize: 14,
    labelcolor: "#000000",
    bold: false,
    italic: false,
    underline: false,
  };
  const look = {
    label: type === "text" ? "Text" : "",
    color: "#93c5fd",
    border: "#3b82f6",
    width: 1,
  };
  const shape = {
    type,
    iconcoords: corners.map(Math.round),
    canvas: sheet.value,
    ...look,
    ...font,
  };
  await edit((scenario) => changeShapes(scenario, (all) => [...all, shape]));
  select({ shapes: [shapes.value.length - 1] });
}

export async function remove(): Promise<void> {
  const gone = selection.value;
  if (!gone.nodes.length && !gone.links.length && !gone.shapes.length) return;
  select();
  await edit((scenario) => {
    rename(scenario, new Map(gone.nodes.map((name) => [name, null])));
    removeLinks(scenario, (own) => gone.links.includes(own.id!));
    if (gone.shapes.length)
      changeShapes(scenario, (all) => all.filter((_, index) => !gone.shapes.includes(index)));
  });
}

/** To a clipboard that every session in this browser shares. */
export function copy(): void {
  const [{ nodes, links, types }, names] = [session.scenario.value, new Set(selection.value.nodes)];
  const clipping: Clipping = {
    nodes: [...names].map((name) => [
      name,
      { ...nodes[name], id: undefined, pairs: undefined, position: where(name) },
    ]),
    links: links.filter((own) => own.ends.every((end) => names.has(end.node))),
    shapes: selection.value.shapes.map((index) => shapes.value[index]!),
    types,
  };
  localStorage.setItem("clipboard", stringify(clipping));
}

export async function paste(): Promise<void> {
  const text = localStorage.getItem("clipboard");
  if (!text) return;
  const [clipping, names, by] = [
    parse<Clipping>(text),
    new Map<string, string>(),
    [PASTE_OFFSET, PASTE_OFFSET] as Point,
  ];
  clipping.nodes.forEach(([, node]) => (node.position = shifted(node.position!, by)));
  clipping.shapes = clipping.shapes.map((shape) => ({
    ...shiftedShape(shape, by),
    canvas: sheet.value,
  }));
  localStorage.setItem("clipboard", stringify(clipping));
  await edit((scenario) => {
    scenario.types = { ...clipping.types, ...scenario.types };
    for (const [name, node] of clipping.nodes) {
      names.set(name, freeName(scenario, name.replace(/\d+$/, "")));
      scenario.nodes[names.get(name)!] = {
        ...node,
        // It has the addresses of the original.
        saved: undefined,
        canvas: sheet.value > 1 ? sheet.value : undefined,
      };
    }
    for (const own of clipping.links) {
      addLink(scenario, own.ends.map((end) => names.get(end.node)) as [string, string], {
        ...own,
        id: undefined,
      });
    }
    if (clipping.shapes.length) changeShapes(scenario, (all) => [...all, ...clipping.shapes]);
  });
  select({
    nodes: [...names.values()],
    shapes: clipping.shapes.map((_, index) => shapes.value.length - 1 - index),
  });
}

/** Lays out the selected nodes around the rest, or with fewer than two selected, all of them. */
export async function tidy(): Promise<void> {
  const names = new Set(selection.value.nodes);
  const points = await session.layOut(session.scenario.value, (name) =>
    names.size < 2 || names.has(name) ? undefined : where(name),
  );
  await edit((scenario) => {
    for (const [name, node] of Object.entries(scenario.nodes)) {
      if (names.size < 2 || names.has(name))
        node.position = shifted([0, 0, node.position?.[2]], points.get(name) ?? [0, 0]);
    }
  });
}

/** The selection, on its way. It is drawn here until the daemon has it. */
export class Move {
  static current: Move | null = null;
  readonly starts = new Map(selection.value.nodes.map((name) => [name, where(name)]));
  readonly shapes = selection.value.shapes;
  by: Point = [0, 0];
  private readonly before = session.scenario.value;
  private readonly hasRadios = this.before.links.some(
    ({ ends }) =>
      ends.some((end) => this.starts.has(end.node)) &&
      ends.some((end) => isRadio(kindOf(this.before, this.before.nodes[end.node]))),
  );
  private readonly send = session.oneAtATime(async () => {
    const moves = [...this.starts].map(([node, start]) => ({
      node,
      position: shifted(start, this.by),
    }));
    await call("POST", session.at("/moves"), { moves });
  });

  /** Radios move in the daemon at once, so that their links follow. */
  to(by: Point): void {
    [Move.current, this.by] = [this, by.map(Math.round) as Point];
    session.motion.value++;
    if (this.hasRadios) this.send().catch(() => {});
  }

  async finish(): Promise<void> {
    try {
      const isSent = this.hasRadios || (session.isRunning.value && this.starts.size > 0);
      if (isSent) {
        await inTurn(() => this.send().then(session.refresh));
        record([this.before, session.scenario.value]);
      }
      if (isSent && !this.shapes.length) return;
      await edit((scenario) => {
        this.starts.forEach((start, name) =>
          Object.assign(scenario.nodes[name] ?? {}, { position: shifted(start, this.by) }),
        );
        const move = (shape: Shape, index: number): Shape =>
          this.shapes.includes(index) ? shiftedShape(shape, this.by) : shape;
        if (this.shapes.length) changeShapes(scenario, (all) => all.map(move));
      });
    } finally {
      if (Move.current === this) Move.current = null;
      session.motion.value++;
    }
  }
}
