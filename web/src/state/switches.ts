// The ports of the switches that have VLANs or a spanning tree.

import { computed, effect, signal } from "@preact/signals";
import { call } from "../api";
import type { PortView, SwitchView } from "../types";
import type { End } from "../views";
import { at, isRunning, scenario } from "./session";

const trees = signal<SwitchView[]>([]);
const hasTrees = computed(() => Object.values(scenario.value.nodes).some((node) => node.stp));

/** The ports of spanning trees, by link and switch. */
export const treePorts = computed(
  () =>
    new Map(
      trees.value.flatMap(({ name, ports }) =>
        ports.filter((port) => port.role).map((port) => [`${port.link} ${name}`, port] as const),
      ),
    ),
);

export const treePort = (link: number | undefined, node: string): PortView | undefined =>
  link === undefined ? undefined : treePorts.value.get(`${link} ${node}`);

export const idOf = (vlan: NonNullable<End["vlans"]>[0]): number =>
  typeof vlan === "number" ? vlan : vlan.id;

/** Gives `take` the reply at `path` every second, until the function that this returns is called. */
export function poll<T>(path: string, take: (reply: T) => void): () => void {
  let isOver = false;
  const loop = (): void => {
    // A poll fails when the session stops or the daemon goes, and both are shown elsewhere.
    if (!isOver)
      void call<T>("GET", path)
        .then((reply) => isOver || take(reply))
        .catch(() => {})
        .then(() => setTimeout(loop, 1000));
  };
  loop();
  return () => (isOver = true);
}

export function watchTrees(): void {
  effect(() => {
    trees.value = [];
    if (isRunning.value && hasTrees.value)
      return poll<SwitchView[]>(at("/switches"), (all) => (trees.value = all));
  });
}
