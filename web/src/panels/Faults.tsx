// Partitioning the network, and pausing and killing nodes.

import type { JSX } from "preact";
import { call } from "../api";
import { Icon, type IconName } from "../icons";
import { attempt } from "../state/alerts";
import { at, atNode, nodeViews, partitions } from "../state/session";
import type { Partition } from "../views";
import { Section } from "./fields";

function describe({ from, to, one_way }: Partition): string {
  const [first, second] = [from.join(", "), to?.length ? to.join(", ") : "all others"];
  return one_way ? `One way from ${first} to ${second}` : `Between ${first} and ${second}`;
}

function Cut({ label, partition }: { label: string; partition: Partition }): JSX.Element {
  const cut = (): void => attempt("make the partition", call("POST", at("/partitions"), partition));
  return (
    <button class="wide" onClick={cut}>
      {label}
    </button>
  );
}

/** The partitions that are in force, if there are any. */
export function Partitions(): JSX.Element | null {
  if (!partitions.value.length) return null;
  return (
    <Section title="Partitions">
      {partitions.value.map(describe).map((text) => (
        <p key={text}>{text}</p>
      ))}
      <button class="wide" onClick={() => attempt("heal them", call("DELETE", at("/partitions")))}>
        Heal every partition
      </button>
    </Section>
  );
}

export function NodeFaults({ name }: { name: string }): JSX.Element {
  const state = nodeViews.value.get(name)?.state ?? "running";
  const act = (verb: string) => () => call("POST", atNode(name, `/${verb}`));
  const button = (icon: IconName, label: string, work: () => Promise<unknown>): JSX.Element => (
    <button onClick={() => attempt(`${label.toLowerCase()} ${name}`, work())}>
      <Icon name={icon} /> {label}
    </button>
  );
  return (
    <>
      <Section title={`Faults: ${state}`}>
        <div class="row">
          {state === "running" && button("pause", "Pause", act("pause"))}
          {state === "paused" && button("play", "Resume", act("resume"))}
          {state !== "killed" && button("close", "Kill", act("kill"))}
          {button("restart", "Restart", () => call("POST", at("/restart"), { nodes: [name] }))}
        </div>
        <Cut label="Cut it off from all others" partition={{ from: [name] }} />
      </Section>
      <Partitions />
    </>
  );
}

export function GroupFaults({ nodes }: { nodes: string[] }): JSX.Element {
  const [a, b] = nodes.length === 2 ? nodes : [];
  return (
    <>
      <Section title="Faults">
        <Cut label="Cut them off from all others" partition={{ from: nodes }} />
        {a && b && (
          <>
            <Cut label={`Cut between ${a} and ${b}`} partition={{ from: [a], to: [b] }} />
            <Cut
              label={`Cut only from ${a} to ${b}`}
              partition={{ from: [a], to: [b], one_way: true }}
            />
          </>
        )}
      </Section>
      <Partitions />
    </>
  );
}
