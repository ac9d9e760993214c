// Opening the folder of a Kathará, Netkit or containerlab lab.

import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { call } from "../api";
import { Failure } from "../panels/fields";
import { reason } from "../state/alerts";
import { choose, isLab, tellOf } from "../state/files";
import { create } from "../state/session";
import { dialog } from "../state/ui";
import type { Problem, Scenario } from "../views";
import { Dialog } from "./Dialog";

/** The largest file that a scenario carries for a lab. */
const MAX_BYTES = 1 << 20;
/** Notes and pictures, which no node misses. */
const NOTES = /\.(pdf|pptx?|od[pt]|docx?|png|jpe?g|zip)$|\/\.DS_Store$/i;

const pathOf = (file: File): string => file.webkitRelativePath;
const folderOf = (path: string): string => path.slice(0, path.lastIndexOf("/") + 1);

async function textOf(file: File): Promise<string | null> {
  if (file.size > MAX_BYTES) return null;
  const text = await file.text();
  return text.includes("\0") ? null : text;
}

async function openLab(main: string, all: File[], host_programs: boolean): Promise<void> {
  // A topology may bind files from outside its own folder.
  const root = main.endsWith("/lab.conf") ? folderOf(main) : "";
  const own = all.filter((file) => pathOf(file).startsWith(root));
  const files: Record<string, string> = {};
  const omitted: string[] = [];
  for (const file of own) {
    const [path, text] = [pathOf(file), await textOf(file)];
    if (text !== null) files[path] = text;
    else if (folderOf(path) !== folderOf(main) && (!NOTES.test(path) || path.includes("/www/")))
      omitted.push(path);
  }
  const { scenario, warnings } = await call<{ scenario: Scenario; warnings: Problem[] }>(
    "POST",
    "/import/lab",
    { main, files, host_programs },
  );
  await create(scenario);
  dialog.value = null;
  if (omitted.length)
    warnings.push({
      severity: "warning",
      path: "",
      message: `these are left out, being binary or over 1 MiB: ${omitted.slice(0, 10).join(", ")}`,
      hint: "corectl up gives a lab all of its files",
    });
  tellOf(main, warnings);
}

function OpenLab({ files, mains }: { files: File[]; mains: string[] }): JSX.Element {
  const [[main, setMain], [error, setError]] = [useState(mains[0]!), useState("")];
  const openWith = (hostPrograms: boolean) => (): void =>
    void openLab(main, files, hostPrograms).catch((why) => setError(reason(why)));
  return (
    <Dialog title="Open a lab">
      <select
        class="wide"
        aria-label="Lab"
        onChange={(event) => setMain(event.currentTarget.value)}
      >
        {mains.map((path) => (
          <option>{path}</option>
        ))}
      </select>
      <p class="faint">
        Its nodes can run the container images that it names, which needs Docker or Podman. They can
        also run the programs that are installed on the daemon's machine.
      </p>
      <Failure text={error} />
      <footer>
        <button onClick={openWith(false)}>Use its images</button>
        <button class="primary" onClick={openWith(true)}>
          Use the host's programs
        </button>
      </footer>
    </Dialog>
  );
}

/** Asks for a folder, and then for which of its labs to open, and how. */
export async function chooseLab(): Promise<void> {
  const files = (await choose("", true)).filter((file) => !pathOf(file).includes("/.git/"));
  if (!files.length) return;
  const isTopology = (file: File): boolean => /^topo.*\.ya?ml$/.test(file.name);
  const mains = files.filter((file) => isLab(file) || isTopology(file)).map(pathOf);
  if (!mains.length) throw new Error("the folder has no lab.conf, and no file named *.clab.yml");
  dialog.value = <OpenLab files={files} mains={mains.sort()} />;
}
