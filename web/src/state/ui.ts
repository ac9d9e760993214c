// What this page alone knows: its tool, selection, dialog and theme.

import { computed, effect, signal } from "@preact/signals";
import type { JSX } from "preact";
import { shapesOf } from "../model";
import { scenario, sessionId } from "./session";

export interface Selection {
  nodes: string[];
  links: number[];
  shapes: number[];
}
export type Tool = "select" | "link" | "text" | "rectangle" | "oval" | `node:${string}`;

export const NOTHING: Selection = { nodes: [], links: [], shapes: [] };

export const tool = signal<Tool>("select");
export const dialog = signal<JSX.Element | null>(null);
/** Which of a CORE file's canvases is shown. */
export const sheet = signal(1);
/** The nodes along the last trace. */
export const path = signal<string[]>([]);
export const shapes = computed(() => shapesOf(scenario.value));

const chosen = signal(NOTHING);

/** What is selected, less what has gone since. */
export const selection = computed((): Selection => {
  const { nodes, links, shapes: own } = chosen.value;
  return {
    nodes: nodes.filter((name) => Object.hasOwn(scenario.value.nodes, name)),
    links: links.filter((id) => scenario.value.links.some((link) => link.id === id)),
    shapes: own.filter((index) => index < shapes.value.length),
  };
});

export function select(some: Partial<Selection> = {}): void {
  chosen.value = { ...NOTHING, ...some };
}

effect(() => {
  void sessionId.value;
  [chosen.value, path.value, sheet.value] = [NOTHING, [], 1];
});

const preferred = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
export const theme = signal(localStorage.getItem("theme") ?? preferred);

effect(() => void (document.documentElement.dataset.theme = theme.value));

export function toggleTheme(): void {
  theme.value = theme.value === "dark" ? "light" : "dark";
  localStorage.setItem("theme", theme.value);
}
