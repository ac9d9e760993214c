// What a node has, shown while the pointer rests on it.

import { signal } from "@preact/signals";
import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { call } from "../api";
import { runsPrograms } from "../model";
import { reason } from "../state/alerts";
import { atNode, isRunning, scenario } from "../state/session";
import { gesture, hovered } from "./pointer";
import { nodeRadius, scene, screenSize } from "./scene";

const REST_MS = 450;
const MAX_LINES = 24;

export const OBSERVERS: Record<string, string> = {
  Addresses: "ip -brief address | sed 's/@if[0-9]*//; s/  */  /g'",
  Routes: "ip route",
  "IPv6 routes": "ip -6 route",
  Processes: "ps -eo pid,args",
  Neighbours: "ip neighbour",
  Nothing: "",
};

export const observer = signal("Addresses");

async function look(name: string): Promise<string> {
  if (!isRunning.value) {
    const ends = scenario.value.links
      .flatMap((link) => link.ends)
      .filter((end) => end.node === name);
    return ends.map((end) => [end.interface, ...(end.addresses ?? [])].join("  ")).join("\n");
  }
  const command = ["sh", "-c", OBSERVERS[observer.value]];
  const ran = await call<{ stdout: string; stderr: string }>("POST", atNode(name, "/exec"), {
    command,
    timeout: "3s",
  });
  return (ran.stdout + ran.stderr).trim() || "None";
}

export function HoverCard(): JSX.Element | null {
  const [text, setText] = useState("");
  const dot =
    gesture.value || hovered.value.isHandle
      ? undefined
      : scene.value.dots.get(hovered.value.node ?? "");
  const name = dot && runsPrograms(dot.kind) && OBSERVERS[observer.value] ? dot.name : undefined;
  useEffect(() => {
    setText("");
    if (name === undefined) return;
    let isWanted = true;
    const timer = setTimeout(
      () =>
        void look(name)
          .catch(reason)
          .then((seen) => isWanted && setText(seen)),
      REST_MS,
    );
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [name]);
  if (!dot || !text) return null;
  const [[wide, high], gap, lines] = [screenSize.value, nodeRadius() + 14, text.split("\n")];
  const across =
    dot.x < wide / 2 ? { left: `${dot.x - 20}px` } : { right: `${wide - dot.x - 20}px` };
  const down =
    dot.y < high / 2 ? { top: `${dot.y + gap}px` } : { bottom: `${high - dot.y + gap}px` };
  return (
    <div class="card" role="tooltip" style={{ ...across, ...down }}>
      <b>{dot.name}</b> <span class="faint">{isRunning.value ? observer.value : "Addresses"}</span>
      <pre>
        {lines.slice(0, MAX_LINES).join("\n")}
        {lines.length > MAX_LINES && `\nand ${lines.length - MAX_LINES} more`}
      </pre>
    </div>
  );
}
