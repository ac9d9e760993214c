// The session on the screen, as the daemon last told of it.

import { batch, computed, signal } from "@preact/signals";
import { call, parse, request, visited } from "../api";
import { complete } from "../model";
import type {
  Clock,
  Contact,
  Contacts,
  Event,
  Partition,
  Point,
  Position,
  Scenario,
  Summary,
  View,
} from "../views";

export const EMPTY: Scenario = { version: 1, nodes: {}, links: [] };

export const sessions = signal<Summary[]>([]);
export const sessionId = signal<number | null>(null);
export const scenario = signal(EMPTY);
export const view = signal<View | null>(null);
/** A file is being opened. */
export const isOpening = signal(false);
export const clock = signal<Clock | null>(null);
export const partitions = signal<Partition[]>([]);
export const state = computed(() => view.value?.state ?? "definition");
export const isRunning = computed(() => state.value === "runtime");
export const isStarting = computed(() => ["configuration", "instantiation"].includes(state.value));
export const nodeViews = computed(
  () => new Map(view.value?.nodes.map((node) => [node.name, node])),
);

// These change many times a second, so they change in place, and `motion` says that they have.
export const motion = signal(0);
/** Where nodes are, if that is not where the scenario puts them. */
export const live = new Map<string, Position>();
/** Where to draw nodes that have no position. */
export const laidOut = new Map<string, Point>();
export const contacts = new Map<string, Contact>();

/** The scenario's ETag. */
export let tag = "";
/** The events that have come since the reading under way began. */
let meanwhile: Event[] | null = null;

export const at = (path = ""): string => `/sessions/${sessionId.value}${path}`;
export const atNode = (name: string, path: string): string =>
  at(`/nodes/${encodeURIComponent(name)}${path}`);

export function track(event: Event): void {
  meanwhile?.push(event);
  if (event.type === "moved") event.nodes.forEach(({ node, position }) => live.set(node, position));
  if (event.type === "contacts") {
    for (const contact of event.contacts) {
      if (contact.linked) contacts.set(String(contact.links), contact);
      else contacts.delete(String(contact.links));
    }
  }
  motion.value++;
}

/** Makes `work` run once at a time. Each caller waits for a run that began after its call. */
export function oneAtATime(work: () => Promise<void>): () => Promise<void> {
  let last = Promise.resolve();
  let next: Promise<void> | null = null;
  const begin = (): Promise<void> => {
    next = null;
    return work();
  };
  return () => (next ??= last = last.then(begin, begin));
}

export const refreshList = oneAtATime(async () => {
  sessions.value = await call<Summary[]>("GET", "/sessions");
});

export const refreshClock = oneAtATime(async () => {
  clock.value = isRunning.value ? await call<Clock>("GET", at("/clock")) : null;
});

export const refresh = oneAtATime(async () => {
  const id = sessionId.value;
  if (id === null) return;
  const events: Event[] = (meanwhile = []);
  try {
    const [reply, seen, heard, cuts] = await Promise.all([
      request("GET", at("/scenario")),
      call<View>("GET", at()),
      call<Contacts>("GET", at("/contacts")),
      call<Partition[]>("GET", at("/partitions")),
    ]);
    const [text, readTag] = [await reply.text(), reply.headers.get("ETag") ?? ""];
    const read = readTag === tag ? scenario.value : complete(parse<Scenario>(text));
    await layOutTheRest(read);
    if (id !== sessionId.value) return;
    meanwhile = null;
    live.clear();
    contacts.clear();
    const nodes = seen.nodes.filter(
      ({ name, position }) => String(position) !== String(read.nodes[name]?.position ?? [0, 0]),
    );
    batch(() => {
      [tag, scenario.value, view.value, partitions.value] = [readTag, read, seen, cuts];
      track({
        session: id,
        type: "moved",
        time: heard.time,
        nodes: nodes.map(({ name, position }) => ({ node: name, position })),
      });
      track({ session: id, type: "contacts", ...heard });
      events.forEach(track);
    });
  } finally {
    meanwhile = null;
  }
});

/** A place for each node of `given`. Those for which `keep` gives one stay there. */
export async function layOut(
  given: Scenario,
  keep: (name: string) => Position | undefined,
): Promise<Map<string, Point>> {
  const nodes = Object.fromEntries(
    Object.keys(given.nodes).map((name) => [name, { position: keep(name) }]),
  );
  const links = given.links.map((link) => ({ ends: link.ends.map((end) => end.node) }));
  const points = await call<Point[]>("POST", "/layout", { version: 1, nodes, links });
  return new Map(Object.keys(nodes).map((name, index) => [name, points[index]!]));
}

async function layOutTheRest(given: Scenario): Promise<void> {
  const known = (name: string): Position | undefined =>
    given.nodes[name]?.position ?? laidOut.get(name);
  if (Object.keys(given.nodes).every(known)) return;
  (await layOut(given, known)).forEach((point, name) => laidOut.set(name, point));
}

/** The address of the page that shows a session of `user`, or of the caller's own. */
export function placeOf(user: string | null, id: number | null): string {
  const parts = new URLSearchParams({
    ...(user !== null && { user }),
    ...(id !== null && { session: String(id) }),
  });
  return parts.size ? `#${parts}` : location.pathname;
}

/** Shows another session, or none. */
export async function show(id: number | null): Promise<void> {
  [live, laidOut, contacts].forEach((map) => map.clear());
  tag = "";
  history.replaceState(null, "", placeOf(visited, id));
  batch(() => {
    [sessionId.value, scenario.value, view.value] = [id, EMPTY, null];
    clock.value = null;
    partitions.value = [];
  });
  await refresh();
}

/** Makes a session, and shows it. */
export async function create(given: Scenario): Promise<void> {
  isOpening.value = given !== EMPTY;
  try {
    await show((await call<View>("POST", "/sessions", { scenario: given, draft: true })).id);
  } finally {
    isOpening.value = false;
  }
}
