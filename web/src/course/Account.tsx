// The toolbar's menu for whoever is signed in, and the note that a teacher is in a student's session.

import type { JSX } from "preact";
import { hasToken, visited } from "../api";
import { Menu } from "../shell/Dialog";
import { identity, signOut } from "../state/identity";
import { dialog } from "../state/ui";
import { Assignments } from "./Assignments";
import { Users } from "./Users";

export function Account(): JSX.Element | null {
  if (!identity.value) return null;
  const { name, teacher } = identity.value;
  return (
    <>
      {visited !== null && (
        <span class="visit" role="status">
          In the session of <b>{visited}</b> <a href={location.pathname}>Leave</a>
        </span>
      )}
      <Menu name="Course" title={name ?? "Course"}>
        <button class="plain" onClick={() => (dialog.value = <Assignments />)}>
          Assignments…
        </button>
        {teacher && (
          <button class="plain" onClick={() => (dialog.value = <Users />)}>
            {name ? "Students…" : "Users…"}
          </button>
        )}
        {name && hasToken() && (
          <button class="plain" onClick={signOut}>
            Sign out
          </button>
        )}
      </Menu>
    </>
  );
}
