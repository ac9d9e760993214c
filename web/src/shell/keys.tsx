// Keyboard shortcuts. The list that is shown is the one that is obeyed.

import type { JSX } from "preact";
import { fit, scene, screenSize, toCanvas, zoomBy } from "../canvas/scene";
import { same } from "../model";
import { attempt } from "../state/alerts";
import { Move, addNode, addShape, copy, paste, remove } from "../state/drawing";
import { redo, undo } from "../state/edits";
import { choose, open, save } from "../state/files";
import { openShell, startOrStop } from "../state/running";
import { scenario } from "../state/session";
import {
  NOTHING,
  type Selection,
  type Tool,
  dialog,
  select,
  selection,
  shapes,
  toggleTheme,
  tool,
} from "../state/ui";
import type { Point } from "../views";
import { Dialog } from "./Dialog";
import { PALETTE } from "./Palette";
import { Find } from "./dialogs";

const ARROWS: Record<string, Point> = {
  ArrowLeft: [-10, 0],
  ArrowRight: [10, 0],
  ArrowUp: [0, -10],
  ArrowDown: [0, 10],
};

/** Where the keyboard places nodes: pixels apart, and steps from the middle. */
const SPACING = 130;
const STEPS = [0, 1, -1, 2, -2];

const use = (wanted: Tool) => (): unknown => (tool.value = wanted);

function nudge(key: string): Promise<void> {
  const move = new Move();
  if (!move.starts.size && !move.shapes.length) return Promise.resolve();
  move.to(ARROWS[key]!);
  return move.finish();
}

/** Places what the tool holds near the middle of the canvas, clear of the nodes that are there. */
function place(): Promise<void> {
  const own = tool.value;
  const dots = [...scene.value.dots.values()];
  const isFree = ([x, y]: Point): boolean =>
    dots.every((dot) => Math.hypot(dot.x - x, dot.y - y) > SPACING / 2);
  const [wide, high] = screenSize.value;
  const places = Array.from({ length: 25 }, (_, index): Point => [
    wide / 2 + STEPS[index % 5]! * SPACING,
    high / 2 + STEPS[Math.floor(index / 5)]! * SPACING,
  ]);
  const [x, y] = toCanvas(places.find(isFree) ?? places[0]!);
  tool.value = "select";
  if (own.startsWith("node:")) return addNode(own.slice(5), [x, y]);
  return addShape(own, own === "text" ? [x, y] : [x, y, x + SPACING, y + SPACING]);
}

function enter(): unknown {
  if (!["select", "link"].includes(tool.value)) return place();
  return selection.value.nodes.slice(0, 8).forEach(openShell);
}

/** Goes through the nodes, then the links, and then the texts and shapes. */
function selectNext(step: 1 | -1): void {
  const all: Partial<Selection>[] = [
    ...[...scene.value.dots.keys()].map((name) => ({ nodes: [name] })),
    ...scenario.value.links.map((link) => ({ links: [link.id!] })),
    ...shapes.value.map((_, index) => ({ shapes: [index] })),
  ];
  const now = all.findIndex((own) => same({ ...NOTHING, ...own }, selection.value));
  select(all.at(now < 0 ? Math.min(0, step) : (now + step) % all.length));
}

const focusCanvas = (): void => document.querySelector<HTMLElement>(".stage canvas")?.focus();

/** The keys, what they do, and how the keys are shown if not as the first of them. */
const SHORTCUTS: [keys: string[], label: string, run: (key: string) => unknown, shown?: string][] =
  [
    [["Ctrl+Enter"], "Start or stop", startOrStop],
    [["Enter"], "Place it, or open a terminal", enter],
    [["N", "P"], "Select the next or previous", (key) => selectNext(key === "N" ? 1 : -1), "N P"],
    [["Ctrl+M"], "Leave a terminal or a field", focusCanvas],
    [
      [..."123456789"],
      "Pick a node to place",
      (key) => (tool.value = `node:${PALETTE[Number(key) - 1]![0]}`),
      "1 \u2013 9",
    ],
    [["L"], "Draw links", use("link")],
    [["T"], "Place text", use("text")],
    [["R"], "Draw a rectangle", use("rectangle")],
    [["O"], "Draw an oval", use("oval")],
    [
      ["Escape", "V"],
      "Select",
      () => (tool.value === "select" ? select() : (tool.value = "select")),
    ],
    [["Ctrl+A"], "Select every node", () => select({ nodes: [...scene.value.dots.keys()] })],
    [Object.keys(ARROWS), "Move", nudge, "Arrows"],
    [["Ctrl+C"], "Copy", copy],
    [["Ctrl+X"], "Cut", () => Promise.resolve(copy()).then(remove)],
    [["Ctrl+V"], "Paste", paste],
    [["Delete", "Backspace"], "Delete", remove],
    [["Ctrl+Z"], "Undo", undo],
    [["Ctrl+Shift+Z", "Ctrl+Y"], "Redo", redo],
    [["Ctrl+F", "/"], "Find a node", () => (dialog.value = <Find />)],
    [["F"], "Fit to the window", () => fit()],
    [["+", "=", "-"], "Zoom", (key) => zoomBy(key === "-" ? 0.8 : 1.25), "+ \u2212"],
    [["Ctrl+O"], "Open a file", () => choose().then(open)],
    [["Ctrl+S"], "Save as YAML", () => save("yaml")],
    [["D"], "Switch light and dark", toggleTheme],
    [["?"], "Show these", () => (dialog.value = <Shortcuts />)],
  ];

export function Shortcuts(): JSX.Element {
  return (
    <Dialog title="Keyboard shortcuts">
      <div class="shortcuts">
        {SHORTCUTS.map(([keys, label, , shown]) => (
          <p>
            {label} <kbd>{shown ?? keys[0]}</kbd>
          </p>
        ))}
      </div>
    </Dialog>
  );
}

export function pressKey(event: KeyboardEvent): void {
  const hasControl = event.ctrlKey || event.metaKey;
  const key =
    (hasControl ? (event.shiftKey ? "Ctrl+Shift+" : "Ctrl+") : "") +
    (event.key.length === 1 ? event.key.toUpperCase() : event.key);
  const isIn = (selector: string): boolean => (event.target as Element).closest(selector) !== null;
  const isOthers =
    isIn("dialog") ||
    (isIn(".xterm") && key !== "Ctrl+M") ||
    (isIn("input, textarea, select") && !["Ctrl+S", "Ctrl+Enter", "Ctrl+M"].includes(key)) ||
    (key in ARROWS && isIn(".packets")) ||
    (key === "Enter" && isIn("button, summary")) ||
    (key === "Ctrl+C" && String(getSelection()) !== "");
  const shortcut = SHORTCUTS.find(([keys]) => keys.includes(key));
  if (!shortcut || isOthers || event.altKey) return;
  event.preventDefault();
  attempt(shortcut[1].toLowerCase(), Promise.resolve(shortcut[2](key)));
}
