// How far each student has got with one assignment.

import type { ComponentChildren, JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { call, request } from "../api";
import { Failure } from "../panels/fields";
import { download } from "../state/files";
import { placeOf } from "../state/session";
import { poll } from "../state/switches";
import type { ClassProgress, OpenedAssignment, StudentProgress } from "../types";
import { count } from "../words";
import { atAssignment, useChanging } from "./changing";

function standing({ has_opened, checked_at }: StudentProgress, problem?: string | null): string {
  if (!has_opened) return "Has not opened it";
  const checked = checked_at ? new Date(checked_at * 1000).toLocaleString() : "Never";
  return problem ? `${checked} (${problem})` : checked;
}

function Edits({ edits }: { edits: string[] }): JSX.Element {
  if (!edits.length) return <>Unchanged</>;
  return (
    <details>
      <summary>{count(edits.length, "edit")}</summary>
      {edits.map((edit) => (
        <div>{edit}</div>
      ))}
    </details>
  );
}

/** `children` are further buttons. */
export function Progress({
  name,
  children,
}: {
  name: string;
  children: ComponentChildren;
}): JSX.Element {
  const { refusal, change } = useChanging();
  const [progress, setProgress] = useState<ClassProgress>({ tasks: [], students: [] });
  /** Those of the last check of the class, or null while one runs. */
  const [checked, setChecked] = useState<StudentProgress[] | null>([]);
  useEffect(() => poll(atAssignment(name, "/progress"), setProgress), [name]);
  const checkAll = async (): Promise<void> => {
    let found = progress;
    setChecked(null);
    try {
      setProgress((found = await call<ClassProgress>("POST", atAssignment(name, "/check"))));
    } finally {
      setChecked(found.students);
    }
  };
  const exportMarks = async (): Promise<void> =>
    download(await (await request("GET", atAssignment(name, "/marks"))).blob(), `${name}.csv`);
  const visit = async (student: string): Promise<void> => {
    const path = atAssignment(name, `/open?${new URLSearchParams({ student })}`);
    location.assign(placeOf(student, (await call<OpenedAssignment>("POST", path)).session));
  };
  const problemOf = (student: StudentProgress): string | null | undefined =>
    checked?.find((own) => own.name === student.name && own.checked_at === student.checked_at)
      ?.problem;
  return (
    <section aria-label={`Progress on ${name}`}>
      <div class="row">
        <h3 class="grow">{name}</h3>
        <button class="primary" disabled={!checked} onClick={() => change(checkAll())}>
          {checked ? "Check everyone now" : "Checking\u2026"}
        </button>
        <button onClick={() => change(exportMarks())}>Export the marks</button>
        {children}
      </div>
      <Failure text={refusal} />
      <table class="facts">
        <thead>
          <tr>
            {["Student", ...progress.tasks, "Best", "Scenario", "Last checked"].map((heading) => (
              <th>{heading}</th>
            ))}
            <td />
          </tr>
        </thead>
        <tbody>
          {progress.students.map((student) => (
            <tr key={student.name}>
              <th scope="row">{student.name}</th>
              {student.done.map((isDone) => (
                <td>
                  {student.checked_at && (
                    <span class={isDone ? "verdict done" : "verdict"}>
                      {isDone ? "Done" : "Not yet"}
                    </span>
                  )}
                </td>
              ))}
              <td>{student.checked_at && `${student.best} of ${progress.tasks.length}`}</td>
              <td>{student.checked_at && <Edits edits={student.edits} />}</td>
              <td>{standing(student, problemOf(student))}</td>
              <td>
                <button
                  aria-label={`Open the session of ${student.name}`}
                  disabled={!student.has_opened}
                  onClick={() => change(visit(student.name))}
                >
                  Open
                </button>
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </section>
  );
}
