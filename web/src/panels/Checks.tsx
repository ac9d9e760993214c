// The scenario's checks: their forms, and running them.

import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { call } from "../api";
import { hosts, put } from "../model";
import { attempt, reason } from "../state/alerts";
import { edit } from "../state/edits";
import { at, isRunning, scenario } from "../state/session";
import type { CheckResult } from "../types";
import type { Check, Scenario } from "../views";
import { count } from "../words";
import { ItemHeading } from "./ItemHeading";
import { Field, InnerKeys, type Key, Keys, Picker, Problems, Section } from "./fields";

/** A measurement that a check can bound: its key, its name and its unit. */
type Measure = [key: string, label: string, unit: string];

const OF_PING: Measure[] = [
  ["rtt", "Round trip", "ms"],
  ["loss", "Loss", "%"],
];
const OF_FLOW: Measure[] = [
  ["throughput", "Throughput", "Mbit"],
  ["delay", "Delay", "ms"],
  ...OF_PING,
  ["completion_time", "Completion", "ms"],
];

const HIDDEN: Key = { key: "hidden", label: "Hide from students", input: "checkbox" };

export function someHosts(own: Scenario, least: 1 | 2): [first: string, last: string] {
  const names = hosts(own);
  if (names.length < least)
    throw new Error(`this needs ${count(least, "node")} that can run programs`);
  return [names[0]!, names.at(-1)!];
}

/** Makes a check of each kind, for the user to go on from. */
export const NEW_CHECKS: Record<string, (own: Scenario) => Check> = {
  "Check a ping": (own) => ({ ping: someHosts(own, 2) }),
  "Check a command": (own) => ({ node: someHosts(own, 1)[0], run: "true" }),
  "Check a flow": (own) => {
    const flow = own.flows?.[0];
    if (!flow) throw new Error("add a flow first");
    const bound =
      flow.kind === "ping" ? { loss: { below: "1%" } } : { throughput: { above: "1kbit" } };
    return { flow: flow.name, ...bound };
  },
};

/** The fields of the check that `of` finds. */
export function CheckFields({ of }: { of: (own: Scenario) => Check | undefined }): JSX.Element {
  const check = of(scenario.value) ?? {};
  const names = hosts(scenario.value);
  const setEnd =
    (side: 0 | 1) =>
    (text: string): Promise<void> =>
      edit((own) => put(of(own)?.ping ?? [], String(side), text.trim()));
  const keys: Key[] = check.ping
    ? [{ key: "reachable", label: "Must answer", usual: "true", input: "checkbox" }]
    : check.flow
      ? [
          {
            key: "flow",
            label: "Of the flow",
            choices: scenario.value.flows?.map((flow) => flow.name),
          },
        ]
      : [
          { key: "node", label: "In the node", choices: names },
          { key: "run", label: "Command", input: "code" },
          { key: "output", label: "Must print", usual: "anything" },
        ];
  const measures = check.flow ? OF_FLOW : check.ping && check.reachable !== false ? OF_PING : [];
  return (
    <>
      {check.ping && (
        <>
          <Field label="Ping from" value={check.ping[0]} choices={names} save={setEnd(0)} />
          <Field
            label="Ping to"
            value={check.ping[1]}
            usual="a node or an address"
            save={setEnd(1)}
          />
        </>
      )}
      <Keys keys={keys} of={of} />
      <Section title="Name and limits" isOpen={measures.some(([key]) => key in check)}>
        <Keys
          keys={[
            { key: "name", label: "Called", usual: "by what it does" },
            { key: "within", label: "Keep trying for", usual: "one try", unit: "s" },
          ]}
          of={of}
        />
        {measures.map(([name, label, unit]) => (
          <InnerKeys
            key={name}
            name={name}
            keys={["above", "below"].map((key) => ({ key, label: `${label} ${key}`, unit }))}
            of={of}
          />
        ))}
      </Section>
    </>
  );
}

function Run({ total }: { total: number }): JSX.Element {
  const [result, setResult] = useState<string | null>("");
  const run = async (): Promise<string> => {
    setResult(null);
    const all = await call<CheckResult[]>("POST", at("/checks"));
    return all
      .map(({ name, passed, detail }) => `${passed ? "\u2713" : "\u2717"} ${name}\n  ${detail}`)
      .join("\n");
  };
  return (
    <>
      <button
        class="wide"
        disabled={result === null}
        onClick={() => void run().catch(reason).then(setResult)}
      >
        Run {count(total, "check")}
      </button>
      {result && (
        <pre class="output" role="status">
          {result}
        </pre>
      )}
    </>
  );
}

/** A generated scenario may have thousands of checks or entries, and a form for each would be slow. */
export const MAX_FORMS = 50;

export function Rest({ total }: { total: number }): JSX.Element | null {
  if (total <= MAX_FORMS) return null;
  return <p class="faint">Edit the other {total - MAX_FORMS} with File, Edit as YAML.</p>;
}

export function Checks(): JSX.Element {
  const checks = scenario.value.checks ?? [];
  const tasks = scenario.value.tasks?.map((task) => task.name) ?? [];
  const add = (kind: string): void =>
    attempt(
      "add the check",
      edit((own) => (own.checks ??= []).push(NEW_CHECKS[kind]!(own))),
    );
  return (
    <Section title="Checks" isOpen={checks.length > 0 && !tasks.length}>
      {isRunning.value && checks.length > 0 && <Run total={checks.length} />}
      {checks.slice(0, MAX_FORMS).map((check, index) => (
        <div key={index} role="group" aria-label={`Check ${index + 1}`}>
          <ItemHeading
            title={check.name ?? `Check ${index + 1}`}
            name={`check ${index + 1}`}
            remove={(own) => own.checks?.splice(index, 1)}
          />
          <Problems path={`/checks/${index}`} />
          {tasks.length > 0 && (
            <Keys
              keys={[
                { key: "task", label: "For the task", usual: "none", choices: tasks },
                ...(check.task ? [HIDDEN] : []),
              ]}
              of={(own) => own.checks?.[index]}
            />
          )}
          <CheckFields of={(own) => own.checks?.[index]} />
        </div>
      ))}
      <Rest total={checks.length} />
      <Picker label="Add a check" choices={Object.keys(NEW_CHECKS)} pick={add} />
    </Section>
  );
}
