// Shells in nodes, in tabs under the canvas.

import { FitAddon } from "@xterm/addon-fit";
import { Terminal } from "@xterm/xterm";
import "@xterm/xterm/css/xterm.css";
import type { JSX } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { openSocket } from "../api";
import { IconButton } from "../icons";
import { type Shell, closeShell, frontShell, shells } from "../state/running";
import { atNode } from "../state/session";

const LOOK = {
  background: "#0d1117",
  foreground: "#dbe2ec",
  cursor: "#fb923c",
  selectionBackground: "#33415c",
};
/** xterm.js throws output away when far more than this waits to be shown. */
const MAX_WAITING_BYTES = 8e6;

/** Gives the terminal, and what ends it. */
function attach({ key, node }: Shell, element: HTMLElement): [Terminal, () => void] {
  const terminal = new Terminal({
    theme: LOOK,
    fontSize: 13,
    fontFamily: "ui-monospace, monospace",
    scrollback: 5000,
  });
  const [fitter, socket] = [new FitAddon(), openSocket(atNode(node, "/terminal"))];
  const opened = new Promise((resolve) => (socket.onopen = resolve));
  const send = (data: string | Uint8Array<ArrayBuffer>): void =>
    void opened.then(() => socket.send(data));
  const resizes = new ResizeObserver(() => {
    if (!element.clientHeight) return;
    fitter.fit();
    send(JSON.stringify({ columns: terminal.cols, rows: terminal.rows }));
  });
  let waiting = 0;
  terminal.loadAddon(fitter);
  terminal.open(element);
  terminal.onData((text) => send(new TextEncoder().encode(text)));
  // As in desktop terminals, Ctrl+C copies while there is a selection, and Ctrl+V pastes.
  // Ctrl+M is the page's, because the terminal takes Tab and the keyboard needs a way out.
  terminal.attachCustomKeyEventHandler(
    (event) =>
      !event.ctrlKey ||
      !(["v", "m"].includes(event.key) || (event.key === "c" && terminal.hasSelection())),
  );
  socket.binaryType = "arraybuffer";
  socket.onmessage = ({ data }: MessageEvent<ArrayBuffer>) => {
    if (waiting > MAX_WAITING_BYTES) return;
    waiting += data.byteLength;
    terminal.write(new Uint8Array(data), () => (waiting -= data.byteLength));
  };
  socket.onclose = ({ wasClean }) =>
    wasClean ? closeShell(key) : terminal.write("\r\n[The connection to this node is lost.]");
  resizes.observe(element);
  const end = (): void => {
    socket.onmessage = socket.onclose = null;
    resizes.disconnect();
    socket.close();
    terminal.dispose();
  };
  return [terminal, end];
}

function Screen({ shell, isFront }: { shell: Shell; isFront: boolean }): JSX.Element {
  const [element, terminal] = [useRef<HTMLDivElement>(null), useRef<Terminal | null>(null)];
  useEffect(() => {
    const [made, end] = attach(shell, element.current!);
    terminal.current = made;
    return end;
  }, []);
  useEffect(() => (isFront ? terminal.current?.focus() : undefined), [isFront]);
  return <div ref={element} class="screen" hidden={!isFront} />;
}

export function Terminals(): JSX.Element | null {
  const [height, setHeight] = useState(260);
  if (!shells.value.length) return null;
  return (
    <section class="dock" style={{ height: `${height}px` }} aria-label="Terminals">
      <div
        class="grip"
        onPointerDown={(event) => event.currentTarget.setPointerCapture(event.pointerId)}
        onPointerMove={(event) =>
          event.buttons &&
          setHeight(Math.max(90, Math.min(innerHeight - 160, innerHeight - event.clientY)))
        }
      />
      <div class="tabs">
        {shells.value.map(({ key, node }) => (
          <span key={key} class={key === frontShell.value ? "front" : ""}>
            <button
              class="tab"
              aria-pressed={key === frontShell.value}
              onClick={() => (frontShell.value = key)}
            >
              {node}
            </button>
            <IconButton
              name="close"
              label={`Close ${node}'s terminal`}
              onClick={() => closeShell(key)}
            />
          </span>
        ))}
      </div>
      {shells.value.map((shell) => (
        <Screen key={shell.key} shell={shell} isFront={shell.key === frontShell.value} />
      ))}
    </section>
  );
}
