// Asking for the values of a file's parameters, as it is opened.

import { effect } from "@preact/signals";
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { Failure } from "../panels/fields";
import { reason } from "../state/alerts";
import { type Unopened, unopened } from "../state/files";
import { dialog } from "../state/ui";
import { Dialog } from "./Dialog";

function Parameters({ file }: { file: Unopened }): JSX.Element {
  const [[changed, setChanged], [error, setError]] = [
    useState<Record<string, string>>({}),
    useState(""),
  ];
  const submit = (event: Event): void => {
    event.preventDefault();
    file.open(changed).then(
      () => (dialog.value = null),
      (why) => setError(reason(why)),
    );
  };
  return (
    <Dialog title={`Parameters of ${file.name}`}>
      <form onSubmit={submit}>
        {Object.entries(file.parameters).map(([name, usual], index) => (
          <div class="field" key={name}>
            <label for={`parameter-${index}`}>{name}</label>
            <input
              id={`parameter-${index}`}
              value={changed[name] ?? usual}
              onInput={(event) => setChanged({ ...changed, [name]: event.currentTarget.value })}
            />
          </div>
        ))}
        <p class="faint">
          The session gets these values. A file that is saved from it has no parameters.
        </p>
        <Failure text={error} />
        <footer>
          <button class="primary">Open</button>
        </footer>
      </form>
    </Dialog>
  );
}

export function askForParameters(): void {
  effect(() => {
    if (unopened.value) dialog.value = <Parameters file={unopened.value} />;
  });
}
