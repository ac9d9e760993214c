// Ping and trace from one node, with the path drawn.

import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { call } from "../api";
import { kindOf, runsPrograms } from "../model";
import { reason } from "../state/alerts";
import { at, scenario } from "../state/session";
import { path } from "../state/ui";

interface Ping {
  sent: number;
  received: number;
  rtt_ms: { median: number } | null;
  error: string | null;
}

interface Trace {
  hops: { address: string | null; node: string | null; rtt_ms: number | null }[];
  reached: boolean;
  error: string | null;
}

/** The switches and hubs between two neighbours, which a trace cannot see. */
function bridgesBetween(from: string, to: string): string[] {
  const { nodes, links } = scenario.value;
  const ways = new Map([[from, [] as string[]]]);
  for (const [name, way] of ways) {
    const next = links
      .filter(({ ends, down }) => !down && ends.some((end) => end.node === name))
      .flatMap(({ ends }) => ends.map((end) => end.node));
    if (next.includes(to)) return way;
    for (const other of next)
      if (/switch|hub/.test(kindOf(scenario.value, nodes[other])) && !ways.has(other))
        ways.set(other, [...way, other]);
  }
  return [];
}

/** Draws the path, and gives its hops as text. */
export async function trace(from: string, to: string, family?: unknown): Promise<string> {
  const { hops, reached, error } = await call<Trace>("POST", at("/trace"), { from, to, family });
  const names = [from, ...hops.flatMap((hop) => hop.node ?? [])];
  path.value = names.flatMap((name, index) =>
    index ? [...bridgesBetween(names[index - 1]!, name), name] : [name],
  );
  const lines = hops.map(
    ({ node, address, rtt_ms }, index) =>
      `${index + 1}  ${address ? `${node ?? "?"}  ${address}  ${rtt_ms?.toFixed(1)} ms` : "no answer"}`,
  );
  return [...lines, ...(reached ? [] : [error ?? `${to} was not reached`])].join("\n");
}

async function ping(from: string, to: string): Promise<string> {
  const [{ sent, received, rtt_ms, error }] = await call<[Ping]>("POST", at("/ping"), { from, to });
  if (received) await trace(from, to);
  return (
    error ??
    `${received} of ${sent} answered${rtt_ms ? `, round trip ${rtt_ms.median.toFixed(2)} ms` : ""}`
  );
}

export function Probe({ from, to: given }: { from: string; to?: string }): JSX.Element {
  const { nodes } = scenario.value;
  const others = Object.keys(nodes).filter(
    (name) => name !== from && runsPrograms(kindOf(scenario.value, nodes[name])),
  );
  const [[to, setTo], [result, setResult]] = [
    useState(given ?? others.at(-1) ?? ""),
    useState<string | null>(""),
  ];
  useEffect(() => () => void (path.value = []), []);
  const run = (probe: typeof ping) => (): void => {
    setResult(null);
    path.value = [];
    void probe(from, to).catch(reason).then(setResult);
  };
  return (
    <>
      <div class="row">
        <select aria-label="To" value={to} onChange={(event) => setTo(event.currentTarget.value)}>
          {others.map((name) => (
            <option>{name}</option>
          ))}
        </select>
        <button disabled={result === null || !to} onClick={run(ping)}>
          Ping
        </button>
        <button disabled={result === null || !to} onClick={run(trace)}>
          Trace
        </button>
      </div>
      {result !== "" && (
        <pre class="output" role="status">
          {result ?? "Waiting\u2026"}
        </pre>
      )}
    </>
  );
}
