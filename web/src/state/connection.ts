// Keeps in step with the daemon, through its events and across its restarts.

import { effect, signal } from "@preact/signals";
import { Refusal, follow, parse, stringify } from "../api";
import type { Event, Scenario } from "../views";
import { tell } from "./alerts";
import { identify } from "./identity";
import * as session from "./session";

const RETRY_MS = 1000;
const START_POLL_MS = 250;

export const connection = signal<"opening" | "open" | "lost" | "refused">("opening");
/** What the daemon has said about that, if it has answered. */
export const trouble = signal("");
/** The scenario of a session that has gone from under this page. */
export const orphan = signal<Scenario | null>(null);

/** A reading that fails is made again when the stream is back, or by the event that tells why. */
const quietly = (work: Promise<unknown>): void => void work.catch(() => {});

function take(event: Event): void {
  if (["created", "deleted", "state", "changed"].includes(event.type))
    quietly(session.refreshList());
  if (event.session !== session.sessionId.value) return;
  switch (event.type) {
    case "moved":
    case "contacts":
      return session.track(event);
    case "state":
    case "changed":
    case "node":
    case "partitions":
      return quietly(session.refresh());
    case "clock":
    case "mobility":
      return quietly(session.refreshClock());
    case "alert":
      return tell("warning", "Alert", event.message);
    case "timeline":
      return event.passed ? undefined : tell("warning", `Failed: ${event.name}`, event.detail);
    case "deleted":
      return quietly(lose());
  }
}

function lose(): Promise<void> {
  const kept = sessionStorage.getItem("scenario");
  const last = session.view.value ? session.scenario.value : kept && parse<Scenario>(kept);
  orphan.value = last && Object.keys(last.nodes).length ? last : null;
  return session.show(null);
}

async function catchUp(): Promise<void> {
  await Promise.all([session.refreshList(), identify()]);
  const named = Number(new URLSearchParams(location.hash.slice(1)).get("session"));
  const id = session.sessionId.value ?? named;
  if (session.sessions.value.some((own) => own.id === id)) {
    await (id === session.sessionId.value ? session.refresh() : session.show(id));
  } else if (id) {
    await lose();
  }
  connection.value = "open";
}

/** Never ends. */
export async function stayConnected(): Promise<void> {
  effect(() => {
    if (!session.view.value) return;
    const shown = session.scenario.value;
    orphan.value = null;
    const keep = (): void => {
      // One that is too large to keep must not bring back an older one.
      sessionStorage.removeItem("scenario");
      quietly(Promise.resolve().then(() => sessionStorage.setItem("scenario", stringify(shown))));
    };
    const timer = setTimeout(keep, 300);
    return () => clearTimeout(timer);
  });
  // No event tells of each node, so a start is watched.
  setInterval(() => session.isStarting.value && quietly(session.refresh()), START_POLL_MS);
  for (;;) {
    const ending = await follow(take, () => quietly(catchUp())).catch((error: unknown) => error);
    trouble.value = ending instanceof Refusal ? ending.message : "";
    connection.value = ending instanceof Refusal && ending.status === 401 ? "refused" : "lost";
    await new Promise((resume) => setTimeout(resume, RETRY_MS));
  }
}
