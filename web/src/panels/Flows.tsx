// The scenario's flows, and what they have measured.

import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { call } from "../api";
import { IconButton } from "../icons";
import { dropOrphanedChecks, hosts, put } from "../model";
import { FlowPlot } from "../results/FlowPlot";
import { attempt, reason } from "../state/alerts";
import { edit } from "../state/edits";
import { at, isRunning, scenario } from "../state/session";
import { poll } from "../state/switches";
import { path } from "../state/ui";
import type { FlowView } from "../types";
import type { Flow, Scenario } from "../views";
import { bitRate } from "../words";
import { someHosts } from "./Checks";
import { Facts } from "./Facts";
import { trace } from "./Probe";
import { ItemHeading } from "./ItemHeading";
import { type Key, Keys, LazySection, Problems, Section } from "./fields";

const SPREAD = "A value, or a distribution such as exponential 10ms or pareto 10kB 1.5";
const CONGESTION: Key = { key: "congestion", label: "Congestion control", usual: "the node's" };
const RATE: Key = { key: "rate", label: "Rate", unit: "Mbit" };
const INTERVAL: Key = { key: "interval", label: "Interval", unit: "ms", help: SPREAD };
const DATAGRAMS: Key[] = [
  RATE,
  { key: "pattern", label: "Pattern", usual: "constant", choices: ["poisson", "on_off"] },
  { key: "packet_size", label: "Packet size", usual: "1000B", unit: "B" },
];
const ON_OFF: Key[] = [
  { key: "on_time", label: "On for", unit: "s", help: SPREAD },
  { key: "off_time", label: "Off for", unit: "s", help: SPREAD },
];
const OWN_KEYS: Record<string, Key[]> = {
  tcp: [
    CONGESTION,
    { key: "size", label: "Size", usual: "endless", unit: "MB" },
    { ...RATE, usual: "unlimited" },
  ],
  udp: DATAGRAMS,
  multicast: DATAGRAMS,
  request: [
    CONGESTION,
    { ...INTERVAL, usual: "after each response" },
    { key: "request_size", label: "Request", usual: "100B", unit: "B", help: SPREAD },
    { key: "response_size", label: "Response", usual: "10kB", unit: "kB", help: SPREAD },
  ],
  ping: [{ ...INTERVAL, usual: "100ms" }],
};
const COMMON = ["name", "from", "to", "kind", "at", "duration", "manual", "family"];

const figure = (value: number): number => Number(value.toPrecision(3));
const milliseconds = (seconds: number): string => `${figure(seconds * 1000)} ms`;
const METRICS: [key: string, label: string, show: (value: number) => string][] = [
  ["throughput", "Throughput", bitRate],
  ["delay", "One-way delay", milliseconds],
  ["rtt", "Round trip", milliseconds],
  ["jitter", "Jitter", milliseconds],
  ["loss", "Loss", (share) => `${figure(share * 100)}%`],
  ["retransmissions", "Retransmissions", String],
  ["congestion_window", "Congestion window", (bytes) => `${figure(bytes / 1000)} kB`],
  ["completion_time", "Completion time", milliseconds],
];

/** Sets one key of a flow, and with it those that must go or come for the flow to stay valid. */
function change(own: Scenario, flow: Flow, key: string, value: unknown): void {
  const checks = [...(own.checks ?? []), ...(own.timeline ?? []).map((cue) => cue.check)];
  if (key === "name")
    for (const check of checks) if (check?.flow === flow.name) put(check, "flow", value);
  const isList = key === "to" && typeof value === "string" && value.includes(",");
  put(flow, key, isList ? value.split(/\s*,\s*/).filter(Boolean) : value);
  if (key === "kind") {
    for (const other of Object.keys(flow)) if (!COMMON.includes(other)) put(flow, other, undefined);
    if (value !== "multicast") put(flow, "to", [flow.to].flat()[0]);
    if (OWN_KEYS[String(value)] === DATAGRAMS) put(flow, "rate", "1Mbit");
  } else if (key === "pattern") {
    for (const time of ON_OFF) put(flow, time.key, value === "on_off" ? "1s" : undefined);
  } else if (key === "manual") put(flow, "at", undefined);
}

function add(own: Scenario): void {
  const [from, to] = someHosts(own, 2);
  const flows = (own.flows ??= []);
  let number = 1;
  while (flows.some((flow) => flow.name === `flow${number}`)) number++;
  // In a running session it waits, so that it can be set up before it sends.
  const timing = isRunning.value ? { manual: true } : {};
  const duration = own.duration ? {} : { duration: "10s" };
  flows.push({
    name: `flow${number}`,
    from,
    to,
    kind: "tcp",
    ...timing,
    ...duration,
  });
}

function Measured({ view }: { view: FlowView }): JSX.Element {
  const rows = METRICS.flatMap(([key, label, show]) => {
    const value = view.metrics?.[key];
    return value === undefined ? [] : [[label, show(value)]];
  });
  return (
    <>
      {view.error && <p class="problem error">{view.error}</p>}
      <Facts headings={["State", view.state ?? "waiting"]} rows={rows} />
    </>
  );
}

/** Traces from the flow's sender to its receiver, and draws that. */
function Path({ flow, to }: { flow: Flow; to: string }): JSX.Element {
  const [hops, setHops] = useState<string | null>("");
  useEffect(() => () => void (path.value = []), []);
  const draw = (): void => {
    setHops(null);
    void trace(flow.from, to, flow.family).catch(reason).then(setHops);
  };
  return (
    <>
      <button class="wide" disabled={hops === null} onClick={draw}>
        Draw the path of {flow.name}
      </button>
      {hops && (
        <pre class="output" role="status">
          {hops}
        </pre>
      )}
    </>
  );
}

function OneFlow({ index, view }: { index: number; view?: FlowView }): JSX.Element {
  const flow = scenario.value.flows![index]!;
  const names = hosts(scenario.value);
  const keys: Key[] = [
    { key: "name", label: "Flow" },
    { key: "kind", label: "Kind", choices: Object.keys(OWN_KEYS) },
    { key: "from", label: "From", choices: names },
    { key: "to", label: "To", choices: flow.kind === "multicast" ? undefined : names },
    ...(OWN_KEYS[flow.kind ?? "tcp"] ?? []),
    ...(flow.pattern === "on_off" ? ON_OFF : []),
    { key: "manual", label: "Only when asked", input: "checkbox" },
    ...(flow.manual ? [] : [{ key: "at", label: "Starts at", usual: "0s", unit: "s" }]),
    { key: "duration", label: "Lasts for", usual: "the whole run", unit: "s" },
  ];
  const start = (): void =>
    attempt("start the flow", call("POST", at(`/flows/${encodeURIComponent(flow.name)}/start`)));
  const remove = (own: Scenario): void => {
    own.flows?.splice(index, 1);
    dropOrphanedChecks(own);
  };
  return (
    <div>
      <ItemHeading title={flow.name} name={flow.name} remove={remove}>
        {isRunning.value && <IconButton name="play" label={`Start ${flow.name}`} onClick={start} />}
      </ItemHeading>
      <Problems path={`/flows/${index}`} />
      {view && <Measured view={view} />}
      {view && (
        <LazySection title={`Plot of ${flow.name}`}>
          <FlowPlot key={view.state === "running"} flow={flow.name} />
        </LazySection>
      )}
      {isRunning.value && flow.kind !== "multicast" && (
        <Path flow={flow} to={[flow.to].flat()[0]!} />
      )}
      <Keys
        keys={keys}
        of={(own) => own.flows?.[index]}
        change={(own, key, value) => change(own, own.flows![index]!, key, value)}
      />
    </div>
  );
}

export function Flows(): JSX.Element {
  const flows = scenario.value.flows ?? [];
  const [views, setViews] = useState<FlowView[]>([]);
  const isWatched = isRunning.value && flows.length > 0;
  useEffect(() => (isWatched ? poll(at("/flows"), setViews) : setViews([])), [isWatched, at("")]);
  return (
    <Section title="Flows" isOpen={flows.length > 0}>
      {flows.map((flow, index) => (
        <OneFlow key={index} index={index} view={views.find((own) => own.name === flow.name)} />
      ))}
      <button class="wide" onClick={() => attempt("add a flow", edit(add))}>
        Add a flow
      </button>
    </Section>
  );
}
