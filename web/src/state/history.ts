// The edits that this page can undo and redo, which it keeps through a reload.

import { effect, signal } from "@preact/signals";
import { parse, stringify } from "../api";
import { differing, same } from "../model";
import type { Scenario } from "../views";
import * as session from "./session";

export type Step = [before: Scenario, after: Scenario];

/** The history of the session that had this number and this ETag. */
interface Kept {
  id: number | null;
  tag: string;
  past: Step[];
  future: Step[];
}

const MAX_STEPS = 100;
const KEY = "history";

export const past = signal<Step[]>([]);
export const future = signal<Step[]>([]);

export function record(step: Step): void {
  if (same(...step)) return;
  past.value = [...past.value, differing(...step)].slice(-MAX_STEPS);
  future.value = [];
}

/** Keeps as many of the latest steps as the browser has room for. */
function keep(): void {
  // A page that is reloaded before it has read its session has nothing newer to keep.
  if (!session.view.value) return;
  sessionStorage.removeItem(KEY);
  for (let steps = MAX_STEPS; steps >= 1; steps >>= 1) {
    const kept: Kept = {
      id: session.sessionId.value,
      tag: session.tag,
      past: past.value.slice(-steps),
      future: future.value.slice(-steps),
    };
    try {
      return sessionStorage.setItem(KEY, stringify(kept));
    } catch {
      continue;
    }
  }
}

effect(() => {
  void session.sessionId.value;
  past.value = future.value = [];
});

addEventListener("pagehide", keep);

// Numbers are used again, so only the ETag shows that the session is the one that the page left.
let kept = parse<Kept | null>(sessionStorage.getItem(KEY) ?? "null");
effect(() => {
  if (!session.view.value) return;
  if (kept?.id === session.sessionId.peek() && kept.tag === session.tag)
    [past.value, future.value] = [kept.past, kept.future];
  kept = null;
});
