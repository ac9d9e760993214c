// The canvas, and the controls that float over it.

import { effect, untracked } from "@preact/signals";
import type { JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { IconButton } from "../icons";
import { attempt } from "../state/alerts";
import { addNode, tidy } from "../state/drawing";
import { open } from "../state/files";
import { openShell } from "../state/running";
import { isRunning, scenario, view } from "../state/session";
import { sheet, tool } from "../state/ui";
import { HoverCard } from "./HoverCard";
import { paint, watchFrame } from "./paint";
import { gesture, hover, hovered, pointOf, press, targetAt } from "./pointer";
import { camera, fit, screenSize, toCanvas, zoomBy } from "./scene";

/** Paints at most once for each of the screen's frames. Gives what undoes that. */
function keepPainted(canvas: HTMLCanvasElement): () => void {
  const pen = canvas.getContext("2d", { alpha: false })!;
  let [frame, fitted] = [0, ""];
  /** A session has just been shown, and its panels may still take room from the canvas. */
  let isSettling = false;
  const resizes = new ResizeObserver(() => {
    screenSize.value = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [
      canvas.clientWidth * devicePixelRatio,
      canvas.clientHeight * devicePixelRatio,
    ];
    if (isSettling) fit();
    paint(pen);
  });
  resizes.observe(canvas);
  const disposers = [
    effect(() => {
      watchFrame();
      frame ||= requestAnimationFrame(() => {
        frame = 0;
        paint(pen);
      });
    }),
    effect(() => {
      const shown = view.value && screenSize.value[0] ? `${view.value.id} ${sheet.value}` : "";
      if (shown !== fitted) {
        untracked(fit);
        isSettling = Boolean(view.value?.nodes.length);
        requestAnimationFrame(() => requestAnimationFrame(() => (isSettling = false)));
      }
      fitted = shown;
    }),
  ];
  return () => [...disposers, () => resizes.disconnect()].forEach((dispose) => dispose());
}

function hint(): string {
  if (tool.value === "link") return "Drag from one node to another. Esc ends.";
  if (tool.value !== "select")
    return "Click or press Enter to place it. Hold Shift to place several.";
  if (isRunning.value) return "Double-click a node for a terminal. You can go on editing.";
  return "Drag from a node's + to link it. Drag to pan, scroll to zoom, Shift-drag to select.";
}

function drop(event: DragEvent): void {
  event.preventDefault();
  const type = event.dataTransfer?.getData("ferrocore/type");
  if (type) attempt("add it", addNode(type, toCanvas(pointOf(event))));
  else attempt("open the file", open([...(event.dataTransfer?.files ?? [])]));
}

function Surface(): JSX.Element {
  const canvas = useRef<HTMLCanvasElement>(null);
  useEffect(() => keepPainted(canvas.current!), []);
  const isOver = Object.keys(hovered.value).length > 0;
  return (
    <canvas
      ref={canvas}
      tabIndex={0}
      aria-label="The network"
      style={{
        cursor:
          tool.value !== "select" || hovered.value.isHandle
            ? "crosshair"
            : isOver
              ? "pointer"
              : "grab",
      }}
      onPointerDown={press}
      onPointerMove={(event) => gesture.value || hover(pointOf(event))}
      onPointerLeave={() => hover(null)}
      onDblClick={(event) =>
        [targetAt(pointOf(event)).node].forEach((node) => node !== undefined && openShell(node))
      }
      onContextMenu={(event) => event.preventDefault()}
      onDragOver={(event) => event.preventDefault()}
      onDrop={drop}
      onWheel={(event) => {
        event.preventDefault();
        zoomBy(
          Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : event.ctrlKey ? 0.008 : 0.0015)),
          pointOf(event),
        );
      }}
    />
  );
}

function Zoom(): JSX.Element {
  return (
    <button class="plain zoom" title="Actual size" onClick={() => zoomBy(1 / camera.value.zoom)}>
      {Math.round(camera.value.zoom * 100)}%
    </button>
  );
}

export function Canvas(): JSX.Element {
  const sheets = [
    ...new Set([
      sheet.value,
      ...Object.values(scenario.value.nodes).map((node) => node.canvas ?? 1),
    ]),
  ].sort((a, b) => a - b);
  return (
    <>
      <Surface />
      <HoverCard />
      <p class="hint">{hint()}</p>
      <div class="float">
        {sheets.length > 1 && (
          <select
            aria-label="Canvas"
            value={sheet.value}
            onChange={(event) => (sheet.value = Number(event.currentTarget.value))}
          >
            {sheets.map((number) => (
              <option value={number}>Canvas {number}</option>
            ))}
          </select>
        )}
        <IconButton
          name="tidy"
          label="Lay out automatically"
          disabled={!view.value}
          onClick={() =>
            attempt(
              "lay it out",
              tidy().then(() => fit()),
            )
          }
        />
        <IconButton name="fit" label="Fit to the window" onClick={() => fit()} />
        <IconButton name="minus" label="Zoom out" onClick={() => zoomBy(0.8)} />
        <Zoom />
        <IconButton name="plus" label="Zoom in" onClick={() => zoomBy(1.25)} />
      </div>
    </>
  );
}
