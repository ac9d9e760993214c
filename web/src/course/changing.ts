// What the dialogs for a course share.

import { useState } from "preact/hooks";
import { reason } from "../state/alerts";

export const atAssignment = (name: string, path = ""): string =>
  `/assignments/${encodeURIComponent(name)}${path}`;

interface Changing {
  /** It grows with each change, so that what is shown can be loaded again. */
  changes: number;
  /** Why the last one was refused. A toast would be behind the dialog. */
  refusal: string;
  change: (work: Promise<unknown>) => void;
}

export function useChanging(): Changing {
  const [[changes, setChanges], [refusal, setRefusal]] = [useState(0), useState("")];
  const change = (work: Promise<unknown>): void =>
    void work
      .then(() => "", reason)
      .then((why) => {
        setRefusal(why);
        setChanges((now) => now + 1);
      });
  return { changes, refusal, change };
}
