// The REST API and its event stream. The GUI has no other way to the daemon.

import type { Event, Problem } from "./views";

/** The student whose sessions this page shows to a teacher, if it does not show the caller's own. */
export const visited = new URLSearchParams(location.hash.slice(1)).get("user");

/** Users and assignments are core-daemon's. Everything else is asked of the daemon that has the sessions. */
function addressOf(path: string): string {
  const isShared = /^\/(me|users|assignments)\b/.test(path);
  const root = `api/v1${visited === null || isShared ? "" : `/as/${encodeURIComponent(visited)}`}`;
  const [base, address] = [root, root + path].map((own) => new URL(own, location.href).href);
  // A student's daemon chooses the numbers and names in a path, and must not lead a teacher's token elsewhere.
  if (!address!.startsWith(`${base}/`)) throw new Error(`${path} is not a path in the API`);
  return address!;
}

/** The token comes in the address's fragment, which is never sent. It is kept out of sight. */
export function takeToken(): void {
  const given = new URLSearchParams(location.hash.slice(1));
  const token = given.get("token");
  if (token === null) return;
  localStorage.setItem("token", token);
  given.delete("token");
  history.replaceState(null, "", `#${given}`);
}

const token = (): string => localStorage.getItem("token") ?? "";

/** Behind a reverse proxy there is none, and that proxy may need the `Authorization` header itself. */
export const hasToken = (): boolean => token() !== "";

/** The daemon's refusal of a request. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    error: string,
    readonly problems: Problem[] = [],
  ) {
    const errors = problems.filter((problem) => problem.severity === "error");
    const plain = error.replace(/^the body is not valid: | at line \d+ column \d+$/g, "");
    super(errors.map(({ message, hint }) => `${message} (${hint})`).join("\n") || plain);
  }
}

/** A seed may have more digits than a number holds. */
export function parse<T>(text: string): T {
  if (!/"seed":\d{16}/.test(text)) return JSON.parse(text) as T;
  const keep = (key: string, value: unknown, context?: { source: string }): unknown =>
    key === "seed" && typeof value === "number" && context ? BigInt(context.source) : value;
  return JSON.parse(text, keep) as T;
}

export function stringify(value: unknown): string {
  const json = JSON as JSON & { rawJSON(text: string): unknown };
  return JSON.stringify(value, (_, own: unknown) =>
    typeof own === "bigint" ? json.rawJSON(String(own)) : own,
  );
}

export async function request(
  method: string,
  path: string,
  body?: unknown,
  more: RequestInit = {},
): Promise<Response> {
  const reply = await fetch(addressOf(path), {
    ...more,
    method,
    body: body === undefined || body instanceof Blob ? body : stringify(body),
    headers: { ...more.headers, ...(hasToken() && { Authorization: `Bearer ${token()}` }) },
  });
  if (reply.ok) return reply;
  const failure = (await reply.json().catch(() => ({ error: reply.statusText }))) as {
    error: string;
    problems?: Problem[];
  };
  throw new Refusal(reply.status, failure.error, failure.problems);
}

export async function call<T>(method: string, path: string, body?: unknown): Promise<T> {
  return parse<T>((await (await request(method, path, body)).text()) || "null");
}

/**
 * Hands over each event until the stream ends. `catchUp` is called whenever some may have been missed.
 * It uses a WebSocket, since all of a browser's tabs share six ordinary connections to one server.
 */
export async function follow(take: (event: Event) => void, catchUp: () => void): Promise<void> {
  // A WebSocket does not say why it was refused.
  await call("GET", "/daemon");
  const socket = openSocket("/events");
  socket.onopen = catchUp;
  socket.onmessage = ({ data }: MessageEvent<string>) => {
    const message = JSON.parse(data) as Event | { lagged: number };
    if ("lagged" in message) catchUp();
    else take(message);
  };
  await new Promise((resolve) => (socket.onclose = resolve));
}

export function openSocket(path: string): WebSocket {
  const digits = [...new TextEncoder().encode(token())].map((byte) =>
    byte.toString(16).padStart(2, "0"),
  );
  const address = addressOf(path).replace(/^http/, "ws");
  return new WebSocket(address, ["ferrocore", `bearer.${digits.join("")}`]);
}
