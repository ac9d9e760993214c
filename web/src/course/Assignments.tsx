// The labs that have been handed to a class: opening one, and handing one out.

import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { call, visited } from "../api";
import { Failure, useLoaded } from "../panels/fields";
import { Dialog } from "../shell/Dialog";
import { attempt } from "../state/alerts";
import { identity } from "../state/identity";
import { placeOf, scenario, show, view } from "../state/session";
import { dialog } from "../state/ui";
import type { AssignmentView, OpenedAssignment } from "../types";
import { count } from "../words";
import { Progress } from "./Progress";
import { atAssignment, useChanging } from "./changing";

const list = (): Promise<AssignmentView[]> => call("GET", "/assignments");

async function openOwn(name: string): Promise<void> {
  const { session } = await call<OpenedAssignment>("POST", atAssignment(name, "/open"));
  dialog.value = null;
  if (visited === null) await show(session);
  else location.assign(placeOf(null, session));
}

function Cards({
  assignments,
  pick,
}: {
  assignments: AssignmentView[];
  pick: (name: string) => void;
}): JSX.Element {
  return (
    <div class="examples">
      {assignments.map(({ name, tasks, done, ...rest }) => (
        <button onClick={() => pick(name)}>
          <b>{name}</b>
          <span class="faint">
            {rest.class}:{" "}
            {typeof done === "number"
              ? `${done} of ${count(tasks.length, "task")} done`
              : count(tasks.length, "task")}
          </span>
        </button>
      ))}
    </div>
  );
}

/** For a student's first screen. */
export function YourAssignments(): JSX.Element | null {
  const isStudent = identity.value?.teacher === false;
  const [all = []] = useLoaded(() => (isStudent ? list() : Promise.resolve([])), [isStudent]);
  if (!all.length) return null;
  return (
    <section class="yours" aria-label="Your assignments">
      <h1>Your assignments</h1>
      <Cards assignments={all} pick={(name) => attempt("open it", openOwn(name))} />
    </section>
  );
}

function HandOut({
  taken,
  change,
}: {
  taken: string[];
  change: (work: Promise<unknown>) => void;
}): JSX.Element {
  const classes = identity.value?.classes ?? [];
  const usual = view.value?.name.replace(/\.\w+$/, "").replace(/[^\w.-]+/g, "-") ?? "";
  const [[name, setName], [chosen, setChosen]] = [useState(usual), useState(classes[0])];
  const handOut = (event: Event): void => {
    event.preventDefault();
    if (!taken.includes(name) || confirm(`Replace ${name}? Its marks stay.`))
      change(call("PUT", atAssignment(name), { class: chosen, scenario: scenario.value }));
  };
  if (!classes.length) return <p class="faint">Nobody is in a class yet.</p>;
  if (!view.value || visited !== null) return <p class="faint">Open a lab to hand it out.</p>;
  return (
    <form class="row" onSubmit={handOut}>
      <label>
        Hand out this lab as{" "}
        <input required value={name} onInput={(event) => setName(event.currentTarget.value)} />
      </label>
      <label>
        to the class{" "}
        <select value={chosen} onChange={(event) => setChosen(event.currentTarget.value)}>
          {classes.map((own) => (
            <option>{own}</option>
          ))}
        </select>
      </label>
      <button class="primary">Hand out</button>
    </form>
  );
}

export function Assignments(): JSX.Element {
  const { changes, refusal, change } = useChanging();
  const [all, failure] = useLoaded(list, [changes]);
  const [chosen, setChosen] = useState("");
  const { name: user, teacher } = identity.value!;
  const names = all?.map((own) => own.name) ?? [];
  const withdraw = (): void => {
    if (confirm(`Withdraw ${chosen}, and delete its marks?`))
      change(call("DELETE", atAssignment(chosen)));
  };
  return (
    <Dialog title="Assignments" isWide>
      <div class="course">
        {all?.length === 0 && <p class="faint">Nothing has been handed out.</p>}
        <Cards assignments={all ?? []} pick={teacher ? setChosen : (own) => change(openOwn(own))} />
        {names.includes(chosen) && (
          <Progress key={`${chosen} ${changes}`} name={chosen}>
            {user && <button onClick={() => change(openOwn(chosen))}>Try it as a student</button>}
            <button onClick={withdraw}>Withdraw…</button>
          </Progress>
        )}
        {teacher && all && <HandOut taken={names} change={change} />}
        <Failure text={refusal || failure} />
      </div>
    </Dialog>
  );
}
