// Changing the scenario, undoing and redoing. The daemon has the only true copy.

import { Refusal, request } from "../api";
import { isRadio, kindOf, replay } from "../model";
import type { Scenario } from "../views";
import { type Step, future, past, record } from "./history";
import * as session from "./session";

const ATTEMPTS = 5;

let last: Promise<unknown> = Promise.resolve();

/** Runs `work` after the changes that were asked for before it. */
export function inTurn<T>(work: () => Promise<T>): Promise<T> {
  return (last = last.then(work, work));
}

/** Keeps nodes where they are drawn. For one with a radio that would change who hears it. */
function pin(scenario: Scenario): void {
  const toRadios = scenario.links.filter((link) =>
    link.ends.some((end) => isRadio(kindOf(scenario, scenario.nodes[end.node]))),
  );
  const radios = new Set(toRadios.flatMap((link) => link.ends.map((end) => end.node)));
  for (const [name, node] of Object.entries(scenario.nodes))
    if (!radios.has(name)) node.position ??= session.laidOut.get(name);
}

/** Makes `change` to the latest scenario, and again if someone else has got in first. */
async function send(change: (scenario: Scenario) => void, query = ""): Promise<Step> {
  if (session.sessionId.value === null) await session.create(session.EMPTY);
  for (let attempt = 1; ; attempt++) {
    const before = session.scenario.value;
    const wanted = structuredClone(before);
    pin(wanted);
    change(wanted);
    try {
      await request("PUT", session.at(`/scenario?draft=true${query}`), wanted, {
        headers: { "If-Match": session.tag },
      });
      await session.refresh();
      return [before, session.scenario.value];
    } catch (error) {
      if (!(error instanceof Refusal && error.status === 412) || attempt === ATTEMPTS) throw error;
      await session.refresh();
    }
  }
}

/** Rejects with the daemon's reason if it refuses the change. */
export function edit(change: (scenario: Scenario) => void): Promise<void> {
  return inTurn(async () => record(await send(change)));
}

/** From now on the session leaves out what this machine cannot run. */
export function skipMissing(): Promise<unknown> {
  return inTurn(() => send(() => {}, "&skip_missing=true"));
}

function travel(from: typeof past, to: typeof past): Promise<void> {
  return inTurn(async () => {
    const step = from.value.at(-1);
    if (!step) return;
    from.value = from.value.slice(0, -1);
    await send((scenario) => replay(scenario, step[1], step[0]));
    to.value = [...to.value, [step[1], step[0]]];
  });
}

export const undo = (): Promise<void> => travel(past, future);
export const redo = (): Promise<void> => travel(future, past);
