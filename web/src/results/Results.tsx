// Plots of a folder that `corectl run --record` or `corectl sweep` has written.

import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { Failure, Field, useLoaded } from "../panels/fields";
import { Dialog } from "../shell/Dialog";
import { choose } from "../state/files";
import { dialog } from "../state/ui";
import { Plot } from "./Plot";
import { figuresOf, isPlottable } from "./tables";

const WIDTH = 900;

function Results({ folders }: { folders: Map<string, File[]> }): JSX.Element {
  const names = [...folders.keys()];
  const [[folder, setFolder], [title, setTitle]] = [useState(names[0]!), useState("")];
  const load = async (): ReturnType<typeof figuresOf> =>
    (await Promise.all(folders.get(folder)!.map(figuresOf))).flat();
  const [figures, failure] = useLoaded(load, [folder]);
  const figure = figures?.find((own) => own.title === title) ?? figures?.[0];
  return (
    <Dialog title="Recorded results" isWide>
      {names.length > 1 && (
        <Field
          label="Folder"
          value={folder}
          choices={names}
          save={(choice) => Promise.resolve(setFolder(choice))}
        />
      )}
      {figure && (
        <>
          <Field
            label="Plot"
            value={figure.title}
            choices={figures!.map((own) => own.title)}
            save={(choice) => Promise.resolve(setTitle(choice))}
          />
          <Plot {...figure.draw()} width={WIDTH} />
        </>
      )}
      {figures?.length === 0 && <p class="faint">This folder has nothing to plot.</p>}
      <Failure text={failure} />
    </Dialog>
  );
}

export async function chooseResults(): Promise<void> {
  const all = await choose("", true);
  if (!all.length) return;
  const folderOf = (file: File): string => file.webkitRelativePath.replace(/\/[^/]*$/, "");
  const order = new Intl.Collator("en", { numeric: true }).compare;
  const files = all
    .filter(isPlottable)
    .sort((a, b) => order(folderOf(a), folderOf(b)) || order(a.name, b.name));
  if (!files.length) throw new Error("choose the folder of a recording or of a sweep");
  dialog.value = <Results folders={Map.groupBy(files, folderOf)} />;
}
