// A lab's instructions and tasks, beside the canvas.

import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { call } from "../api";
import { IconButton } from "../icons";
import { reason } from "../state/alerts";
import { at, isRunning, scenario, sessionId } from "../state/session";
import type { LabTask, TaskResult } from "../types";
import { count } from "../words";
import { Markdown } from "./Markdown";

function Task({
  task,
  number,
  result,
}: {
  task: LabTask;
  number: number;
  result?: TaskResult;
}): JSX.Element {
  const last = result?.checks.at(-1);
  return (
    <div class="section" role="group" aria-label={task.name}>
      <div class="item">
        <b class="grow">
          {number}. {task.name}
        </b>
        {result && (
          <span class={result.passed ? "verdict done" : "verdict"}>
            {result.passed ? "Done" : "Not yet"}
          </span>
        )}
      </div>
      {task.text && <Markdown text={task.text} />}
      {result && !result.passed && (
        <p class="problem warning">
          {last ? `The check \u201c${last.name}\u201d failed: ${last.detail}` : "It has no check."}
        </p>
      )}
      {result?.hint && (
        <details>
          <summary>Hint</summary>
          <Markdown text={result.hint} />
        </details>
      )}
    </div>
  );
}

function Sheet(): JSX.Element {
  const { instructions, tasks = [] } = scenario.value;
  const [isOpen, setOpen] = useState(true);
  const [results, setResults] = useState<TaskResult[]>([]);
  /** It is null while the checks run. */
  const [status, setStatus] = useState<string | null>("");
  const check = async (): Promise<string> => {
    setStatus(null);
    setResults([]);
    const all = await call<TaskResult[]>("POST", at("/tasks/check"));
    setResults(all);
    return `${all.filter((own) => own.passed).length} of ${count(all.length, "task")} done`;
  };
  return (
    <section class={isOpen ? "lesson open" : "lesson"} aria-label="Instructions">
      <header>
        {isOpen && <h2>Instructions</h2>}
        <IconButton
          name={isOpen ? "minus" : "help"}
          label={isOpen ? "Hide the instructions" : "Show the instructions"}
          onClick={() => setOpen(!isOpen)}
        />
      </header>
      <div class="sheet" hidden={!isOpen} role="group" tabIndex={0} aria-label="Tasks">
        {instructions && <Markdown text={instructions} />}
        {tasks.map((task, index) => (
          <Task
            key={task.name}
            task={task}
            number={index + 1}
            result={results.find(({ name }) => name === task.name)}
          />
        ))}
      </div>
      {isOpen && tasks.length > 0 && (
        <footer>
          <span class="grow" role="status">
            {isRunning.value ? (status ?? "Checking\u2026") : "Press Start first."}
          </span>
          <button
            class="primary"
            disabled={!isRunning.value || status === null}
            onClick={() => void check().catch(reason).then(setStatus)}
          >
            Check my work
          </button>
        </footer>
      )}
    </section>
  );
}

export function Lesson(): JSX.Element | null {
  const { instructions, tasks } = scenario.value;
  return instructions || tasks?.length ? <Sheet key={sessionId.value} /> : null;
}
