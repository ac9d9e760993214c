// Keyboard shortcuts. The list that is shown is the one that is obeyed.

import type { JSX } from "preact";
import { fit, scene, zoomBy } from "../canvas/scene";
import { attempt } from "../state/alerts";
import { Move, copy, paste, remove } from "../state/drawing";
import { redo, undo } from "../state/edits";
import { choose, open, save } from "../state/files";
import { openShell, startOrStop } from "../state/running";
import { type Tool, dialog, select, selection, toggleTheme, tool } from "../state/ui";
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

const use = (wanted: Tool) => (): unknown => (tool.value = wanted);

function nudge(key: string): Promise<void> {
  const move = new Move();
  if (!move.starts.size && !move.shapes.length) return Promise.resolve();
  move.to(ARROWS[key]!);
  return move.finish();
}

/** The keys, what they do, and how the keys are shown if not as the first of them. */
const SHORTCUTS: [keys: string[], label: string, run: (key: string) => unknown, shown?: string][] =
  [
    [["Ctrl+Enter"], "Start or stop", startOrStop],
    [["Enter"], "Open a terminal", () => selection.value.nodes.slice(0, 8).forEach(openShell)],
    [
      [..."123456789"],
      "Place a node",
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
    isIn("dialog, .xterm") ||
    (isIn("input, textarea, select") && !["Ctrl+S", "Ctrl+Enter"].includes(key)) ||
    (key === "Enter" && isIn("button, summary")) ||
    (key === "Ctrl+C" && String(getSelection()) !== "");
  const shortcut = SHORTCUTS.find(([keys]) => keys.includes(key));
  if (!shortcut || isOthers || event.altKey) return;
  event.preventDefault();
  attempt(shortcut[1].toLowerCase(), Promise.resolve(shortcut[2](key)));
}
