// Starting and stopping, and the shells that are open.

import { effect, signal } from "@preact/signals";
import { Refusal, call } from "../api";
import { reason, tell, toasts } from "./alerts";
import { edit, inTurn, skipMissing } from "./edits";
import { saveWork } from "./files";
import { isUsersOwn } from "./identity";
import { kindOf, rename, runsPrograms } from "../model";
import { at, isRunning, isStarting, refresh, scenario, view } from "./session";
import { path } from "./ui";

export interface Shell {
  key: number;
  node: string;
}

export const shells = signal<Shell[]>([]);
export const frontShell = signal(0);

effect(() => {
  if (!isRunning.value) [shells.value, path.value] = [[], []];
});

let opened = 0;

export function openShell(node: string): void {
  if (!runsPrograms(kindOf(scenario.value, scenario.value.nodes[node]))) return;
  if (!isRunning.value) return tell("note", "Start the network to open a terminal");
  shells.value = [...shells.value, { key: (frontShell.value = ++opened), node }];
}

export function closeShell(key: number): void {
  shells.value = shells.value.filter((shell) => shell.key !== key);
  if (frontShell.value === key) frontShell.value = shells.value.at(-1)?.key ?? 0;
}

const hasError = (path: string): boolean =>
  view.value?.warnings.some((own) => own.path === path && own.severity === "error") ?? false;

async function startWithout(): Promise<void> {
  const nodes = Object.entries(scenario.value.nodes).filter(
    ([name, node]) =>
      (node.type === "emane" && hasError(`/nodes/${name}`)) || hasError(`/nodes/${name}/compose`),
  );
  if (nodes.length) await edit((own) => rename(own, new Map(nodes.map(([name]) => [name, null]))));
  await skipMissing();
  await start();
}

async function start(): Promise<void> {
  toasts.value = [];
  // After the edits that are under way, but not in their queue: a hook may wait for one.
  await inTurn(() => Promise.resolve());
  try {
    await call("POST", at("/start"));
  } catch (error) {
    const maySkip = error instanceof Refusal && error.message.includes("--skip-missing");
    const action = maySkip
      ? { label: "Start without what is missing", run: startWithout }
      : undefined;
    const text = reason(error).replace(/[;,]( or( use)?)? --skip-missing[^)\n]*/g, "");
    if (!text.includes("told to stop")) tell("error", "The network did not start", text, action);
  }
  await refresh();
}

const stop = (): Promise<void> => call("POST", at("/stop")).then(refresh);

/** A student expects to find tomorrow what was typed today. */
async function keepWorkAndStop(): Promise<void> {
  try {
    await inTurn(() => saveWork({ keep: true }));
  } catch (error) {
    const action = { label: "Stop without it", run: stop };
    return tell("error", "Your work could not be kept", reason(error), action);
  }
  await stop();
}

export async function startOrStop(): Promise<void> {
  if (isRunning.value && isUsersOwn.value) await keepWorkAndStop();
  else if (isRunning.value || isStarting.value) await stop();
  else if (view.value) await start();
}

/** The next start is then from the scenario alone. */
export function forgetWork(): Promise<void> {
  return edit((own) => Object.values(own.nodes).forEach((node) => delete node.saved));
}
