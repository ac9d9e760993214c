// The forms in which a teacher writes a lab's instructions and tasks.

import type { JSX } from "preact";
import { put } from "../model";
import { attempt } from "../state/alerts";
import { edit } from "../state/edits";
import { scenario } from "../state/session";
import type { Scenario } from "../views";
import { MAX_FORMS, Rest } from "./Checks";
import { ItemHeading } from "./ItemHeading";
import { type Key, Keys, LazySection, Problems } from "./fields";

const KEYS: Key[] = [
  { key: "name", label: "Task" },
  { key: "text", label: "What to do", input: "code", usual: "Markdown" },
  { key: "hint", label: "Hint", input: "code", usual: "Markdown" },
];

/** Gives the checks of the task at `index` another task, or none. */
function moveChecks(own: Scenario, index: number, to: unknown): void {
  const from = own.tasks?.[index]?.name;
  for (const check of own.checks?.filter(({ task }) => task === from) ?? []) {
    put(check, "task", to);
    if (to === undefined) delete check.hidden;
  }
}

function add(own: Scenario): void {
  const tasks = (own.tasks ??= []);
  let number = tasks.length + 1;
  while (tasks.some((task) => task.name === `Task ${number}`)) number++;
  tasks.push({ name: `Task ${number}` });
}

function OneTask({ index }: { index: number }): JSX.Element {
  const change = (own: Scenario, key: string, value: unknown): void => {
    if (key === "name") moveChecks(own, index, value);
    put(own.tasks?.[index] ?? {}, key, value);
  };
  const remove = (own: Scenario): void => {
    moveChecks(own, index, undefined);
    own.tasks?.splice(index, 1);
  };
  return (
    <div>
      <ItemHeading title={`Task ${index + 1}`} name={`task ${index + 1}`} remove={remove} />
      <Problems path={`/tasks/${index}`} />
      <Keys keys={KEYS} of={(own) => own.tasks?.[index]} change={change} />
    </div>
  );
}

export function Tasks(): JSX.Element {
  const tasks = scenario.value.tasks ?? [];
  return (
    <LazySection title="Instructions and tasks">
      <Keys
        keys={[{ key: "instructions", label: "Introduction", input: "code", usual: "Markdown" }]}
        of={(own) => own}
      />
      {tasks.slice(0, MAX_FORMS).map((_, index) => (
        <OneTask key={index} index={index} />
      ))}
      <Rest total={tasks.length} />
      <button class="wide" onClick={() => attempt("add a task", edit(add))}>
        Add a task
      </button>
    </LazySection>
  );
}
