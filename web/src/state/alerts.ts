// What has gone wrong, or is worth a word.

import { effect, signal } from "@preact/signals";

export interface Alert {
  level: "error" | "warning" | "note";
  title: string;
  text: string;
  time: number;
  action?: { label: string; run: () => Promise<unknown> };
}

const KEPT = 200;
const SHOWN_MS = 7000;

export const alerts = signal(JSON.parse(sessionStorage.getItem("alerts") ?? "[]") as Alert[]);
/** Those that are on the screen now. */
export const toasts = signal<Alert[]>([]);

effect(() => sessionStorage.setItem("alerts", JSON.stringify(alerts.value)));

export function dismiss(alert: Alert): void {
  toasts.value = toasts.value.filter((other) => other !== alert);
}

/** An error stays on the screen until it is dismissed. */
export function tell(
  level: Alert["level"],
  title: string,
  text = "",
  action?: Alert["action"],
): void {
  const alert = { level, title, text: text.slice(0, 10_000), time: Date.now() };
  const toast = { ...alert, action };
  if (level !== "note") alerts.value = [alert, ...alerts.value].slice(0, KEPT);
  toasts.value = [
    ...toasts.value.filter((other) => other.text !== alert.text || other.title !== title),
    toast,
  ].slice(-3);
  if (level !== "error") setTimeout(() => dismiss(toast), SHOWN_MS);
}

export function reason(error: unknown): string {
  return error instanceof Error
    ? error.message.replace("Failed to fetch", "the daemon does not answer")
    : String(error);
}

/** Lets `work` go on, and tells if it fails. */
export function attempt(what: string, work: Promise<unknown>): void {
  work.catch((error) => tell("error", `Could not ${what}`, reason(error)));
}
