// The users who are not root. An administrator manages all, and a teacher sees their students.

import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { call } from "../api";
import { Failure, useLoaded } from "../panels/fields";
import { Dialog } from "../shell/Dialog";
import { identify, identity } from "../state/identity";
import { placeOf } from "../state/session";
import type { PersonalLink, UserView } from "../types";
import { useChanging } from "./changing";

type Change = (work: Promise<unknown>) => void;

const atUser = (name: string, path = ""): string => `/users/${encodeURIComponent(name)}${path}`;
const words = (text: FormDataEntryValue | null): string[] =>
  typeof text === "string" ? text.split(/[\s,]+/).filter(Boolean) : [];

function usageOf({ usage }: UserView): string {
  return usage ? `${Math.round(usage.memory / 1e6)} MB, ${usage.processes} processes` : "Nothing";
}

function Add({ change }: { change: Change }): JSX.Element {
  const add = async (form: HTMLFormElement): Promise<void> => {
    const given = new FormData(form);
    const edit = { classes: words(given.get("classes")), teacher: given.has("teacher") };
    for (const name of words(given.get("names"))) await call("PUT", atUser(name), edit);
    form.reset();
    await identify();
  };
  return (
    <form
      class="row"
      onSubmit={(event) => {
        event.preventDefault();
        change(add(event.currentTarget));
      }}
    >
      <label>
        Names <input name="names" required />
      </label>
      <label>
        Classes <input name="classes" />
      </label>
      <label>
        <input name="teacher" type="checkbox" /> Teachers
      </label>
      <button class="primary">Add or change</button>
    </form>
  );
}

export function Users(): JSX.Element {
  const { changes, refusal, change } = useChanging();
  const [users = [], failure] = useLoaded(() => call<UserView[]>("GET", "/users"), [changes]);
  const [links, setLinks] = useState<Record<string, string>>({});
  const isAdministrator = !identity.value?.name;
  const issue = async (name: string): Promise<void> => {
    const { url } = await call<PersonalLink>("POST", atUser(name, "/link"));
    setLinks((earlier) => ({ ...earlier, [name]: url }));
  };
  const remove = (name: string): Promise<unknown> =>
    confirm(`Remove ${name}, with all of their sessions and files?`)
      ? call("DELETE", atUser(name))
      : Promise.resolve();
  const actions = ({ name, has_link, usage }: UserView): JSX.Element[] => {
    const all: [label: string, isOffered: boolean, act: () => Promise<unknown>][] = [
      ["Stop", Boolean(usage), () => call("POST", atUser(name, "/stop"))],
      ["New link", isAdministrator, () => issue(name)],
      ["Revoke", isAdministrator && has_link, () => call("DELETE", atUser(name, "/link"))],
      ["Remove", isAdministrator, () => remove(name)],
    ];
    return all
      .filter(([, isOffered]) => isOffered)
      .map(([label, , act]) => (
        <button key={label} aria-label={`${label}: ${name}`} onClick={() => change(act())}>
          {label}
        </button>
      ));
  };
  const issued = Object.entries(links).map((pair) => pair.join(","));
  return (
    <Dialog title={isAdministrator ? "Users" : "Students"} isWide>
      <div class="course">
        {isAdministrator && !failure && <Add change={change} />}
        <Failure text={refusal || failure} />
        {issued.length > 0 && (
          <label>
            Copy these links now. They cannot be shown again.
            <textarea class="code" readOnly wrap="off" value={issued.join("\n")} />
          </label>
        )}
        <table class="facts">
          <thead>
            <tr>
              {["Name", "Role", "Classes", "Uses", "Actions"].map((heading) => (
                <th>{heading}</th>
              ))}
            </tr>
          </thead>
          <tbody>
            {users.map((user) => (
              <tr key={user.name}>
                <th scope="row">
                  <a href={placeOf(user.name, null)}>{user.name}</a>
                </th>
                <td>{user.teacher ? "Teacher" : "Student"}</td>
                <td>{user.classes.join(", ")}</td>
                <td>{usageOf(user)}</td>
                <td>
                  <div class="row">{actions(user)}</div>
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </Dialog>
  );
}
