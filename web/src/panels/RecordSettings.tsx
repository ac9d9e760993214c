// The forms for what `corectl run --record` and `corectl sweep` keep.

import type { JSX } from "preact";
import { hosts } from "../model";
import { attempt } from "../state/alerts";
import { edit } from "../state/edits";
import { scenario } from "../state/session";
import type { Scenario, Values } from "../views";
import { MAX_FORMS, Rest, someHosts } from "./Checks";
import { ItemHeading } from "./ItemHeading";
import { InnerKeys, type Key, Keys, LazySection, Problems } from "./fields";

const INTERVAL: Key = { key: "interval", label: "Sample every", usual: "100ms", unit: "ms" };
const OWN_KEYS: Record<"files" | "numbers", Key[]> = {
  files: [{ key: "path", label: "File" }],
  numbers: [
    { key: "name", label: "Number" },
    { key: "run", label: "Printed by", input: "code" },
    { key: "every", label: "Read every", usual: "only at the end", unit: "s" },
    { key: "unit", label: "Unit" },
  ],
};

function addFile(own: Scenario): void {
  ((own.record ??= {}).files ??= []).push({ node: someHosts(own, 1)[0], path: "/etc/hosts" });
}

function addNumber(own: Scenario): void {
  const numbers = ((own.record ??= {}).numbers ??= []);
  let number = 1;
  while (numbers.some(({ name }) => name === `number${number}`)) number++;
  numbers.push({ name: `number${number}`, node: someHosts(own, 1)[0], run: "ss -Ht | wc -l" });
}

function List({ list, noun }: { list: keyof typeof OWN_KEYS; noun: string }): JSX.Element {
  const items = scenario.value.record?.[list] ?? [];
  const keys = [{ key: "node", label: "From the node", choices: hosts(scenario.value) }];
  return (
    <>
      {items.slice(0, MAX_FORMS).map((_, index) => (
        <div key={index} role="group" aria-label={`${noun} ${index + 1}`}>
          <ItemHeading
            title={`${noun} ${index + 1}`}
            name={`${noun.toLowerCase()} ${index + 1}`}
            remove={(own) => own.record?.[list]?.splice(index, 1)}
          />
          <Problems path={`/record/${list}/${index}`} />
          <Keys
            keys={[...keys, ...OWN_KEYS[list]]}
            of={(own) => own.record?.[list]?.[index] as Values | undefined}
          />
        </div>
      ))}
      <Rest total={items.length} />
    </>
  );
}

export function RecordSettings(): JSX.Element {
  return (
    <LazySection title="Recording">
      <p class="faint">
        For <kbd>corectl run --record</kbd> and <kbd>corectl sweep</kbd>. File, Plot recorded
        results shows what they write.
      </p>
      <InnerKeys name="record" keys={[INTERVAL]} of={(own) => own} />
      <List list="files" noun="File" />
      <List list="numbers" noun="Number" />
      <button class="wide" onClick={() => attempt("add a file", edit(addFile))}>
        Record a file
      </button>
      <button class="wide" onClick={() => attempt("add a number", edit(addNumber))}>
        Record a number
      </button>
    </LazySection>
  );
}
