// One frame of the canvas.

import { computed, effect, signal } from "@preact/signals";
import { lookOf } from "../icons";
import { isRadio, runsPrograms } from "../model";
import {
  contacts,
  isRunning,
  isStarting,
  motion,
  nodeViews,
  partitions,
  scenario,
  view,
} from "../state/session";
import { idOf, treePort, treePorts } from "../state/switches";
import { traffic } from "../state/traffic";
import { path, selection, theme } from "../state/ui";
import type { End, Link, Point } from "../views";
import { bitRate } from "../words";
import { Labels } from "./labels";
import { HANDLE, gesture, handleOf, hovered } from "./pointer";
import {
  type Dot,
  type Line,
  along,
  boxOf,
  camera,
  nodeRadius,
  placedShapes,
  project,
  scene,
  screenSize,
  toScreen,
} from "./scene";

type Pen = CanvasRenderingContext2D;

const FAMILY = "system-ui, sans-serif";
const [NAME_FONT, SMALL_FONT] = [`600 12px ${FAMILY}`, `11px ${FAMILY}`];
const COLOURS = [
  "paper",
  "grid",
  "wire",
  "ink",
  "faint",
  "accent",
  "good",
  "warn",
  "bad",
  "load",
] as const;

const colours = computed(() => {
  void theme.value;
  const style = getComputedStyle(document.documentElement);
  return Object.fromEntries(
    COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`)]),
  ) as Record<(typeof COLOURS)[number], string>;
});

const background = signal<HTMLImageElement | null>(null);
const backgroundAddress = computed(() => scenario.value.metadata?.background);

effect(() => {
  background.value = null;
  if (!backgroundAddress.value?.startsWith("data:image/")) return;
  const image = Object.assign(new Image(), { src: backgroundAddress.value });
  image.onload = () => (background.value = image);
  return () => (image.onload = null);
});

/** The nodes that something is wrong with. */
const faulty = computed(
  () =>
    new Set(
      view.value?.warnings
        .filter((own) => own.severity === "error")
        .map((own) => /^\/nodes\/([^/]+)/.exec(own.path)?.[1]),
    ),
);

/** Reads all that a frame depends on, so that an effect which calls this runs when one is due. */
export function watchFrame(): void {
  for (const part of [
    scene,
    camera,
    screenSize,
    motion,
    selection,
    hovered,
    gesture,
    traffic,
    treePorts,
    path,
    view,
    partitions,
    colours,
    background,
  ])
    void part.value;
}

export function paint(pen: Pen): void {
  const [wide, high] = screenSize.value;
  project();
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  [pen.fillStyle, pen.textAlign, pen.textBaseline, pen.lineCap, pen.lineJoin] = [
    colours.value.paper,
    "center",
    "middle",
    "round",
    "round",
  ];
  pen.fillRect(0, 0, wide, high);
  const sees = (a: Dot, b = a): boolean =>
    Math.max(a.x, b.x) > -80 &&
    Math.min(a.x, b.x) < wide + 80 &&
    Math.max(a.y, b.y) > -80 &&
    Math.min(a.y, b.y) < high + 80;
  const dots = [...scene.value.dots.values()].filter((dot) => sees(dot));
  const lines = scene.value.lines.filter((line) => sees(...line.ends));
  const focus = new Set([...selection.value.nodes, hovered.value.node]);
  const labels = new Labels(pen, screenSize.value, `${colours.value.paper}cc`);
  paintGround(pen, labels);
  paintRadios(pen, lines, focus);
  paintWires(pen, lines);
  paintBlockedPorts(pen, lines);
  paintNodes(pen, dots);
  paintLabels(labels, dots, lines, focus);
  paintGesture(pen);
}

function stroke(
  pen: Pen,
  colour: string,
  width: number,
  trace: () => void,
  dashes: number[] = [],
  alpha = 1,
): void {
  [pen.strokeStyle, pen.lineWidth, pen.globalAlpha] = [colour, width, alpha];
  pen.setLineDash(dashes);
  pen.beginPath();
  trace();
  pen.stroke();
  pen.globalAlpha = 1;
}

function fill(pen: Pen, colour: string, alpha = 1): void {
  [pen.fillStyle, pen.globalAlpha] = [colour, alpha];
  pen.fill();
  pen.globalAlpha = 1;
}

function traceLine(pen: Pen, line: Pick<Line, "ends"> & Partial<Line>): void {
  const [a, b] = line.ends;
  pen.moveTo(a.x, a.y);
  if (a === b) {
    const radius = (a.x - along(line as Line, 0.5)[0]) / 2;
    return pen.arc(a.x - radius, a.y, radius, 0, 2 * Math.PI);
  }
  if (!line.bend) return pen.lineTo(b.x, b.y);
  const [x, y] = along(line as Line, 0.5);
  pen.quadraticCurveTo(2 * x - (a.x + b.x) / 2, 2 * y - (a.y + b.y) / 2, b.x, b.y);
}

/** Many short strokes cost less than one long path, which has to be filled as a whole. */
function strokeLines(
  pen: Pen,
  colour: string,
  width: number,
  lines: Pick<Line, "ends">[],
  dashes: number[] = [],
  alpha = 1,
): void {
  [pen.strokeStyle, pen.lineWidth, pen.globalAlpha] = [colour, width, alpha];
  pen.setLineDash(dashes);
  for (const line of lines) {
    pen.beginPath();
    traceLine(pen, line);
    pen.stroke();
  }
  pen.globalAlpha = 1;
}

function paintGround(pen: Pen, labels: Labels): void {
  const [{ zoom }, [wide, high], corner] = [camera.value, screenSize.value, toScreen(0, 0)];
  const step = 40 * zoom * 2 ** Math.max(0, Math.ceil(Math.log2(0.8 / zoom)));
  pen.fillStyle = colours.value.grid;
  for (let x = corner[0] % step; x < wide; x += step) {
    for (let y = corner[1] % step; y < high; y += step)
      pen.fillRect(Math.round(x) - 1, Math.round(y) - 1, 2, 2);
  }
  const image = background.value;
  if (image) {
    const scale = (Number(scenario.value.metadata?.background_width) / image.width || 1) * zoom;
    pen.globalAlpha = theme.value === "dark" ? 0.35 : 0.75;
    pen.drawImage(image, ...corner, image.width * scale, image.height * scale);
    pen.globalAlpha = 1;
  }
  for (const { shape, index, box } of placedShapes()) {
    const [x, y, across, down] = [box[0], box[1], box[2] - box[0], box[3] - box[1]];
    if (shape.type !== "text") {
      const trace = (): void =>
        shape.type === "oval"
          ? pen.ellipse(x + across / 2, y + down / 2, across / 2, down / 2, 0, 0, 7)
          : pen.roundRect(x, y, across, down, 8 * zoom);
      stroke(
        pen,
        shape.border || colours.value.wire,
        shape.width || 1,
        trace,
        [],
        shape.width ? 0.7 : 0.25,
      );
      if (shape.color) fill(pen, shape.color, theme.value === "dark" ? 0.12 : 0.3);
    }
    const [size, lines] = [(shape.fontsize ?? 12) * 1.2 * zoom, shape.label!.split("\n")];
    const top = shape.type === "text" ? y + down / 2 - (lines.length - 1) * size * 0.65 : y + size;
    pen.font = `${shape.bold ? 600 : 400} ${size}px ${FAMILY}`;
    // Black is what CORE's GUI gives every text, so it stands for the theme's own ink.
    pen.fillStyle =
      !shape.labelcolor || /^(#000000|black)$/.test(shape.labelcolor)
        ? colours.value.ink
        : shape.labelcolor;
    lines.forEach((line, row) => {
      pen.fillText(line, x + across / 2, top + row * size * 1.3);
      labels.claim(x + across / 2, top + row * size * 1.3, pen.measureText(line).width, size, true);
    });
    if (selection.value.shapes.includes(index)) {
      stroke(
        pen,
        colours.value.accent,
        1.5,
        () => pen.rect(x - 4, y - 4, across + 8, down + 8),
        [4, 4],
      );
      if (shape.type !== "text")
        stroke(pen, colours.value.accent, 8, () => pen.rect(box[2] + 3, box[3] + 3, 2, 2));
    }
  }
}

function paintRadios(pen: Pen, lines: Line[], focus: Set<string | undefined>): void {
  const { good } = colours.value;
  const memberships = lines.filter((line) => line.isRadio);
  const isFocused = (line: Line): boolean => line.ends.some((end) => focus.has(end.name));
  const members = new Set(memberships.filter(isFocused).flatMap((line) => line.ends));
  for (const { x, y, ranges } of members.size > 60 ? [] : members) {
    for (const range of ranges) {
      stroke(pen, good, 1, () => pen.arc(x, y, range * camera.value.zoom, 0, 7), [], 0.45);
      fill(pen, good, 0.1 / Math.sqrt(members.size));
    }
  }
  strokeLines(
    pen,
    colours.value.wire,
    1,
    memberships.filter((line) => isFocused(line) || memberships.length <= 12),
    [1, 5],
    0.8,
  );
  const pairs = [...contacts.values()].map((contact) => ({
    ends: contact.nodes.map((name) => scene.value.dots.get(name)) as [Dot, Dot],
  }));
  const shown = pairs.filter(({ ends }) => ends[0] && ends[1]);
  strokeLines(
    pen,
    good,
    nodeRadius() < 8 ? 1 : 2,
    shown,
    isRunning.value || shown.length > 300 ? [] : [5, 6],
    0.8,
  );
}

function paintWires(pen: Pen, lines: Line[]): void {
  const [own, width] = [colours.value, nodeRadius() < 8 ? 1 : 2];
  const wires = lines.filter((line) => !line.isRadio);
  const isMarked = ({ link }: Line): boolean =>
    selection.value.links.includes(link.id!) || hovered.value.link === link.id;
  strokeLines(pen, own.accent, width + 7, lines.filter(isMarked), [], 0.3);
  strokeLines(
    pen,
    own.wire,
    width,
    wires.filter((line) => !line.link.down),
  );
  strokeLines(
    pen,
    own.bad,
    width,
    wires.filter((line) => line.link.down),
    [6, 6],
  );
  for (const line of wires) {
    const load = traffic.value.get(line.link.id!)?.at(-1)?.load ?? 0;
    if (load > 0.002)
      strokeLines(pen, load > 0.9 ? own.warn : own.load, width * (1.2 + 2 * load), [line]);
  }
  const steps = path.value.flatMap((name) => scene.value.dots.get(name) ?? []);
  if (steps.length > 1)
    stroke(
      pen,
      own.accent,
      width + 6,
      () => steps.forEach(({ x, y }) => pen.lineTo(x, y)),
      [],
      0.55,
    );
}

/** Marks each port that a spanning tree keeps from forwarding. */
function paintBlockedPorts(pen: Pen, lines: Line[]): void {
  for (const line of treePorts.value.size ? lines : []) {
    const [a, b] = line.ends;
    const share = Math.min(0.4, (nodeRadius() + 16) / Math.hypot(a.x - b.x, a.y - b.y));
    line.ends.forEach((dot, side) => {
      const port = treePort(line.link.id, dot.name);
      if (!port || port.state === "forwarding" || line.link.down) return;
      const [x, y] = along(line, side ? 1 - share : share);
      stroke(pen, colours.value.paper, 3, () => pen.arc(x, y, 6, 0, 7));
      fill(pen, colours.value.warn);
    });
  }
}

/** What is written beside one end of a link: its first address, or else its VLANs. */
function endLabel({ addresses, vlan, vlans }: End): string | undefined {
  const ids = vlans?.map(idOf) ?? [];
  const trunk = ids.length > 4 ? `${ids.length} VLANs` : `tagged ${ids.join(", ")}`;
  return addresses?.[0] ?? (vlans ? trunk : vlan ? `VLAN ${vlan}` : undefined);
}

const sprites = new Map<string, OffscreenCanvas>();

function spriteOf(kind: string, pixels: number): OffscreenCanvas {
  let sprite = sprites.get(kind + pixels);
  if (!sprite) {
    sprites.set(kind + pixels, (sprite = new OffscreenCanvas(pixels, pixels)));
    const [pen, { strokes, colour, isRound }] = [sprite.getContext("2d")!, lookOf(kind)];
    pen.setTransform(pixels / 34, 0, 0, pixels / 34, pixels / 2, pixels / 2);
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth, pen.lineCap, pen.lineJoin] = [
      colour,
      "#fff",
      1.6,
      "round",
      "round",
    ];
    pen.roundRect(-17, -17, 34, 34, isRound ? 17 : 9);
    pen.fill();
    if (pixels >= 15) pen.stroke(new Path2D(strokes));
  }
  return sprite;
}

function paintNodes(pen: Pen, dots: Dot[]): void {
  const [own, radius, chosen] = [colours.value, nodeRadius(), new Set(selection.value.nodes)];
  const pixels = Math.round(2 * radius * devicePixelRatio);
  const snap = (along: number): number =>
    Math.round((along - radius) * devicePixelRatio) / devicePixelRatio;
  for (const { name, kind, x, y } of dots) {
    const seen = nodeViews.value.get(name);
    const isWaiting = isStarting.value && runsPrograms(kind);
    if (chosen.has(name)) {
      const outer = radius + 4;
      stroke(pen, own.accent, 2, () =>
        pen.roundRect(
          x - outer,
          y - outer,
          2 * outer,
          2 * outer,
          lookOf(kind).isRound ? outer : outer * 0.6,
        ),
      );
    }
    const isStill = seen?.state === "paused" || seen?.state === "killed";
    pen.globalAlpha = isStill || (isWaiting && !seen?.pid) ? 0.35 : 1;
    pen.drawImage(
      spriteOf(kind, pixels),
      snap(x),
      snap(y),
      pixels / devicePixelRatio,
      pixels / devicePixelRatio,
    );
    pen.globalAlpha = 1;
    const share = seen?.pid ? (1 + seen.started.length) / (1 + seen.services.length) : 0;
    if (isWaiting && share)
      stroke(pen, own.good, 3, () =>
        pen.arc(x, y, radius * 1.4, -Math.PI / 2, (2 * share - 0.5) * Math.PI),
      );
    const light = faulty.value.has(name)
      ? own.bad
      : isRunning.value && share && radius >= 10 && (share < 1 || isStill ? own.warn : own.good);
    if (light) {
      stroke(pen, own.paper, 4, () => pen.arc(x + radius * 0.8, y - radius * 0.8, 4, 0, 7));
      fill(pen, light);
    }
  }
}

/** Such as `10Mbit · 20ms`. */
function summary(link: Link): string {
  const trace = link.packet_trace === "none" ? undefined : link.packet_trace?.split("/").pop();
  const aqm = typeof link.aqm === "object" ? link.aqm.kind : link.aqm;
  const parts = [
    trace ?? link.rate,
    aqm,
    link.delay,
    link.loss && `${link.loss} loss`,
    link.reverse && "\u21c4",
  ];
  return link.down ? "down" : parts.filter(Boolean).join(" \u00b7 ");
}

const parted = computed(
  () => new Set(partitions.value.flatMap(({ from, to }) => [...from, ...(to ?? [])])),
);

/** Such as `a (paused, partitioned)`. */
function nameWithFaults(name: string): string {
  const state = nodeViews.value.get(name)?.state;
  const faults = [state !== "running" && state, parted.value.has(name) && "partitioned"].filter(
    Boolean,
  );
  return faults.length ? `${name} (${faults.join(", ")})` : name;
}

/** What matters more is written first. Names go as the view widens, and before them options and addresses. */
function paintLabels(
  labels: Labels,
  dots: Dot[],
  lines: Line[],
  focus: Set<string | undefined>,
): void {
  const [own, radius, { zoom }] = [colours.value, nodeRadius(), camera.value];
  for (const { x, y } of dots) labels.claim(x, y, 2 * radius + 2, 2 * radius + 2, true);
  const isKey = (dot: Dot): boolean =>
    (focus.size < 50 && focus.has(dot.name)) || path.value.includes(dot.name);
  for (const { name, x, y } of [
    ...dots.filter(isKey),
    ...dots.filter((dot) => !isKey(dot) && (zoom >= 0.45 || dots.length < 200)),
  ]) {
    const aside = (wide: number): Point[] => [
      [x, y + radius + 13],
      [x, y - radius - 13],
      [x + radius + 6 + wide / 2, y],
      [x - radius - 6 - wide / 2, y],
    ];
    labels.write(nameWithFaults(name), NAME_FONT, own.ink, aside);
  }
  const lengthOf = ({ ends: [a, b] }: Line): number => Math.hypot(a.x - b.x, a.y - b.y);
  const isNear = (line: Line): boolean =>
    focus.size < 5 && (line.ends.some(isKey) || selection.value.links.includes(line.link.id!));
  for (const line of lines.filter(
    (line) => !line.isRadio && lengthOf(line) > 2 * radius + 50 && zoom >= 0.45,
  )) {
    const sample = traffic.value.get(line.link.id!)?.at(-1);
    const isBusy = sample !== undefined && sample.load > 0.002;
    const text = isBusy ? bitRate(Math.max(...sample.rates)) : summary(line.link);
    if (text)
      labels.write(text, SMALL_FONT, isBusy ? own.load : own.ink, () =>
        [0.5, 0.4, 0.6].map((share) => along(line, share)),
      );
  }
  for (const line of [
    ...lines.filter(isNear),
    ...lines.filter((line) => zoom >= 0.85 && !isNear(line)),
  ]) {
    line.ends.forEach((dot, side) => {
      const address = endLabel(line.link.ends[side]!);
      if (!address || isRadio(dot.kind)) return;
      const other = line.ends[1 - side]!;
      const [x, y] = [(other.x - dot.x) / lengthOf(line), (other.y - dot.y) / lengthOf(line)];
      const beside = (wide: number): Point[] => {
        const [half, clear] = [
          (Math.abs(x) * wide + Math.abs(y) * 14) / 2,
          (Math.abs(y) * wide + Math.abs(x) * 14) / 2 + 4,
        ];
        const distances = [6, 26]
          .map((gap) => radius + gap + half)
          .filter((distance) => distance < lengthOf(line) * 0.48);
        return distances.flatMap((distance) => {
          const [left, top] = along(
            line,
            side ? 1 - distance / lengthOf(line) : distance / lengthOf(line),
          );
          return [x > 0 ? 1 : -1, x > 0 ? -1 : 1].map((sign): Point => [
            left + sign * y * clear,
            top - sign * x * clear,
          ]);
        });
      };
      labels.write(
        address,
        SMALL_FONT,
        own.faint,
        line.isRadio ? () => [[dot.x, dot.y + radius + 29]] : beside,
      );
    });
  }
}

function paintGesture(pen: Pen): void {
  const [{ accent, paper }, own] = [colours.value, gesture.value];
  const dot = scene.value.dots.get(hovered.value.node ?? "");
  const handle = dot && !own ? handleOf(dot) : null;
  if (handle) {
    const [x, y] = handle;
    stroke(pen, paper, 3, () => pen.arc(x, y, HANDLE, 0, 7));
    fill(pen, accent);
    stroke(pen, "#fff", 1.5, () => pen.stroke(new Path2D(`M${x - 3} ${y}h6m-3-3v6`)));
  }
  if (own?.kind === "link")
    stroke(
      pen,
      accent,
      2,
      () => [own.from, own.to].forEach((point) => pen.lineTo(...point)),
      [6, 5],
    );
  if (own?.kind === "box") {
    const [left, top, right, bottom] = boxOf(own.from, own.to);
    stroke(pen, accent, 1, () => pen.rect(left, top, right - left, bottom - top));
    fill(pen, accent, 0.08);
  }
}
