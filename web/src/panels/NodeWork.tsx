// The faults that a teacher gives a node, and the work that has been saved in it.

import type { JSX } from "preact";
import { put } from "../model";
import { attempt } from "../state/alerts";
import { edit } from "../state/edits";
import { identity } from "../state/identity";
import { scenario } from "../state/session";
import type { Scenario } from "../views";
import { ItemHeading } from "./ItemHeading";
import { Field, LazySection } from "./fields";

export function InjectedFaults({ name }: { name: string }): JSX.Element | null {
  if (!identity.value?.teacher && !scenario.value.nodes[name]?.faults) return null;
  const faults = (own: Scenario): string[] => (own.nodes[name]!.faults ??= []);
  const add = (own: Scenario): unknown => faults(own).push("ip link set eth0 down");
  return (
    <LazySection title="Injected faults">
      <p class="faint">
        Each runs whenever the node has started. Students who are handed the lab do not see them.
      </p>
      {scenario.value.nodes[name]?.faults?.map((fault, index) => (
        <div key={index}>
          <ItemHeading
            title={`Fault ${index + 1}`}
            name={`fault ${index + 1}`}
            remove={(own) => faults(own).splice(index, 1)}
          />
          <Field
            label="Its command"
            input="code"
            value={fault}
            save={(text) => edit((own) => (faults(own)[index] = text))}
          />
        </div>
      ))}
      <button class="wide" onClick={() => attempt("add a fault", edit(add))}>
        Add a fault
      </button>
    </LazySection>
  );
}

export function SavedWork({ name }: { name: string }): JSX.Element | null {
  const saved = scenario.value.nodes[name]?.saved;
  if (!saved) return null;
  const forget = (own: Scenario): void => put(own.nodes[name]!, "saved", undefined);
  return (
    <LazySection title="Saved work">
      <p class="faint">It comes back whenever the node starts.</p>
      <pre class="output" tabIndex={0}>
        {[...Object.keys(saved.files ?? {}), saved.commands ?? ""].join("\n").trim()}
      </pre>
      <button class="wide" onClick={() => attempt("forget it", edit(forget))}>
        Forget it
      </button>
    </LazySection>
  );
}
