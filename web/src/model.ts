// Questions about a scenario, and changes to one. Nothing here talks to the daemon.

import { stringify } from "./api";
import type { Check, End, Link, Node, Scenario, Shape, Values } from "./views";

const DEVICES = ["pc", "host", "router", "mdr", "docker", "podman", "nat"];
const RADIOS = ["wlan", "wireless", "wifi", "rfpipe", "tdma", "emane"];
export const TYPES = [...DEVICES, "switch", "hub", ...RADIOS, "rj45", "tap", "tunnel"];
export const EMANE_MODELS = ["rfpipe", "ieee80211abg", "tdma", "commeffect", "bypass"].map(
  (own) => `emane_${own}`,
);

export const runsPrograms = (kind: string): boolean => DEVICES.includes(kind);
export const isRadio = (kind: string): boolean => RADIOS.includes(kind);
export const same = (a: unknown, b: unknown): boolean => stringify(a) === stringify(b);

/** The built-in type that a node is, or is a kind of. */
export function kindOf(scenario: Scenario, node?: Node): string {
  const type = node?.type ?? "pc";
  return scenario.types && Object.hasOwn(scenario.types, type)
    ? (scenario.types[type]?.base ?? "pc")
    : type;
}

/** Whether a node is a radio network whose frames are received by their SINR. */
export function hasPhysicalLayer(scenario: Scenario, node?: Node): boolean {
  const kind = kindOf(scenario, node);
  return /^(emane_)?(wifi|rfpipe|tdma|ieee80211abg)$/.test(
    kind === "emane" ? (node?.model ?? "") : kind,
  );
}

/** Gives a scenario from the daemon one shape, where the format allows several. */
export function complete(scenario: Scenario): Scenario {
  const end = (given: End | string): End => (typeof given === "string" ? { node: given } : given);
  scenario.links = (scenario.links ?? []).map((link) => ({
    ...link,
    ends: [end(link.ends[0]), end(link.ends[1])],
  }));
  return scenario;
}

export function freeName(scenario: Scenario, stem: string): string {
  for (let number = 1; ; number++)
    if (!Object.hasOwn(scenario.nodes, stem + number)) return stem + number;
}

/** Sets a key, or removes it if there is no value. */
export function put(values: object, key: string, value: unknown): void {
  if (value === undefined) delete (values as Values)[key];
  else (values as Values)[key] = value;
}

/** Gives nodes new names, everywhere. A node whose new name is null goes, with all that needs it. */
export function rename(scenario: Scenario, names: Map<string, string | null>): void {
  let isWhole = true;
  const follow = (name: string): string => {
    // A timeline may name a link's end as NODE:INTERFACE.
    const node = name.split(":")[0] ?? name;
    isWhole &&= names.get(node) !== null;
    return (names.get(node) ?? node) + name.slice(node.length);
  };
  const followKeys = (owner: object, keys: string[]): void => {
    for (const [key, value] of Object.entries(owner) as [string, string | string[]][]) {
      if (keys.includes(key))
        put(owner, key, Array.isArray(value) ? value.map(follow) : follow(value));
    }
  };
  const keep = <T>(all: T[] | undefined, update: (item: T) => void): T[] | undefined =>
    all?.filter((item) => {
      isWhole = true;
      update(item);
      return isWhole;
    });
  const followCheck = (check: Check): void => followKeys(check, ["ping", "node"]);
  const stays = (name: string | null): name is string => name !== null && names.get(name) !== null;
  const nodes = Object.entries(scenario.nodes).filter(([name]) => stays(name));
  scenario.nodes = Object.fromEntries(nodes.map(([name, node]) => [follow(name), node]));
  const followLosses = ({ radio }: { radio?: Node["radio"] | null }): void => {
    const losses = Object.entries(radio?.path_loss ?? {}).filter(([name]) => stays(name));
    if (radio)
      radio.path_loss = Object.fromEntries(losses.map(([name, loss]) => [follow(name), loss]));
  };
  scenario.links.forEach(followLosses);
  for (const [, node] of nodes) {
    followLosses(node);
    if (node.schedule?.slots)
      node.schedule.slots = node.schedule.slots.map((slot) =>
        typeof slot === "string" && stays(slot)
          ? follow(slot)
          : [slot].flat().filter(stays).map(follow),
      );
    node.pairs = keep(node.pairs, (pair) => followKeys(pair, ["nodes"]));
    node.depends_on = node.depends_on?.filter(stays).map(follow);
    if (node.dns) node.dns.servers = node.dns.servers?.filter(stays).map(follow);
  }
  scenario.links =
    keep(scenario.links, (link) => link.ends.forEach((end) => followKeys(end, ["node"]))) ?? [];
  scenario.checks = keep(scenario.checks, followCheck);
  scenario.timeline = keep(scenario.timeline, (cue) => {
    // With a `node`, `restart` names a service.
    if (!cue.node) followKeys(cue, ["restart"]);
    followKeys(cue, ["link", "from", "node", "move", "pause", "resume", "kill"]);
    followKeys(cue.partition ?? {}, ["from", "to"]);
    followCheck(cue.check ?? {});
    isWhole &&= Object.keys(cue.radio?.path_loss ?? {}).every(stays);
    followLosses(cue);
  });
  scenario.flows = keep(scenario.flows, (flow) => {
    if (Array.isArray(flow.to) && flow.to.some(stays)) flow.to = flow.to.filter(stays);
    followKeys(flow, ["from", "to"]);
  });
  dropOrphanedChecks(scenario);
  if (scenario.record) {
    const followNode = (own: object): void => followKeys(own, ["node"]);
    scenario.record.files = keep(scenario.record.files, followNode);
    scenario.record.numbers = keep(scenario.record.numbers, followNode);
  }
  scenario.mobility = keep(scenario.mobility, (mobility) => {
    followKeys(mobility, ["network"]);
    mobility.nodes = mobility.nodes?.filter(stays).map(follow);
    isWhole &&= mobility.nodes?.length !== 0;
    for (const [number, name] of Object.entries(mobility.map ?? {}))
      put(mobility.map!, number, stays(name) ? follow(name) : null);
  });
}

/** Removes the checks on flows that the scenario no longer has. */
export function dropOrphanedChecks(scenario: Scenario): void {
  const stays = (check?: Check): boolean =>
    !check?.flow || (scenario.flows ?? []).some((flow) => flow.name === check.flow);
  scenario.checks = scenario.checks?.filter(stays);
  scenario.timeline = scenario.timeline?.filter((cue) => stays(cue.check));
}

/** Removes links, and what the timeline and radio networks say of them. */
export function removeLinks(scenario: Scenario, isGone: (link: Link) => boolean): void {
  const pair = (names: string[]): string =>
    names
      .map((name) => name.split(":")[0])
      .sort()
      .join(" ");
  scenario.links = scenario.links.filter((link) => !isGone(link));
  const joined = new Set(scenario.links.map((link) => pair(link.ends.map((end) => end.node))));
  scenario.timeline = scenario.timeline?.filter((cue) => !cue.link || joined.has(pair(cue.link)));
  for (const [name, node] of Object.entries(scenario.nodes)) {
    node.pairs = node.pairs?.filter(({ nodes }) =>
      nodes.every((member) => joined.has(pair([name, member]))),
    );
  }
}

/** Adds a link. Under manual addressing the daemon gives it no addresses, so this does. */
export function addLink(scenario: Scenario, [a, b]: [string, string], options: Values = {}): void {
  const link: Link = { ...options, ends: [{ node: a }, { node: b }] };
  scenario.links.push(link);
  if (scenario.addressing !== "manual") return;
  const isDevice = (name: string): boolean => runsPrograms(kindOf(scenario, scenario.nodes[name]));
  const segment = new Set([link]);
  for (const known of segment) {
    const bridges = known.ends.map((end) => end.node).filter((name) => !isDevice(name));
    if (bridges.length)
      scenario.links
        .filter((other) => other.ends.some((end) => bridges.includes(end.node)))
        .forEach((other) => segment.add(other));
  }
  const ipv4 = (links: Iterable<Link>): string[] =>
    [...links]
      .flatMap((own) => own.ends.flatMap((end) => end.addresses ?? []))
      .filter((address) => address.includes("."));
  const taken = new Set(ipv4(scenario.links).map((address) => address.split("/")[0]!));
  const subnets = new Set([...taken].map((address) => address.replace(/\d+$/, "")));
  let number = 0;
  const fresh = (): string => `10.${number >> 8}.${number & 255}.`;
  while (subnets.has(fresh())) number++;
  const [, prefix = fresh(), length = "24"] =
    /^(.*\.)\d+\/(\d+)$/.exec(ipv4(segment)[0] ?? "") ?? [];
  for (const end of link.ends.filter((end) => isDevice(end.node))) {
    // DefaultRoute looks for a router at the subnet's first address.
    let host = /router|mdr|nat/.test(kindOf(scenario, scenario.nodes[end.node])) ? 1 : 20;
    while (taken.has(prefix + host)) host++;
    taken.add(prefix + host);
    end.addresses = [`${prefix}${host}/${length}`];
  }
}

/** Other programs write the metadata too, so it may hold anything. */
export function shapesOf(scenario: Scenario): Shape[] {
  try {
    const isShape = (shape: Shape): boolean =>
      shape.iconcoords.length >= 2 && shape.iconcoords.every(Number.isFinite);
    const shapes = (JSON.parse(scenario.metadata?.shapes ?? "[]") as Shape[]).filter(isShape);
    return shapes.map((shape) => ({ ...shape, label: String(shape.label ?? "") }));
  } catch {
    return [];
  }
}

export function changeShapes(
  scenario: Scenario,
  change: (shapes: Shape[]) => Shape[] | void,
): void {
  const shapes = shapesOf(scenario);
  (scenario.metadata ??= {}).shapes = JSON.stringify(change(shapes) ?? shapes);
}

/** The names of the nodes that run programs. */
export function hosts(own: Scenario): string[] {
  return Object.keys(own.nodes).filter((name) => runsPrograms(kindOf(own, own.nodes[name])));
}

/** The parts in which two scenarios differ, which are all that `replay` needs of them. */
export function differing(from: Scenario, to: Scenario): [Scenario, Scenario] {
  const unlike = (own: object, other: object): Values =>
    Object.fromEntries(
      Object.entries(own).filter(([key, value]) => !same(value, (other as Values)[key])),
    );
  const reduce = (own: Scenario, other: Scenario): Scenario => {
    const links = new Map(other.links.map((link) => [link.id, link]));
    return {
      ...unlike(own, other),
      version: own.version,
      nodes: unlike(own.nodes, other.nodes) as Scenario["nodes"],
      links: own.links.filter((link) => !same(link, links.get(link.id))),
    };
  };
  return [reduce(from, to), reduce(to, from)];
}

/** Does to `scenario` what made `from` into `to`, and leaves alone what others have changed since. */
export function replay(scenario: Scenario, from: Scenario, to: Scenario): void {
  const merge = (target: Values, old: Values, fresh: Values, depth: number): Values => {
    for (const key of new Set([...Object.keys(old), ...Object.keys(fresh)])) {
      const parts = [target[key], old[key], fresh[key]];
      if (same(old[key], fresh[key])) continue;
      const isNested =
        depth > 0 &&
        parts.every((part) => typeof part === "object" && part !== null && !Array.isArray(part));
      if (isNested) merge(...(parts as [Values, Values, Values]), depth - 1);
      else put(target, key, structuredClone(fresh[key]));
    }
    return target;
  };
  const keyed = (own: Scenario): Values => ({
    ...own,
    links: Object.fromEntries(own.links.map((link) => [`#${link.id}`, link])),
  });
  const merged = merge(keyed(scenario), keyed(from), keyed(to), 2);
  Object.keys(scenario).forEach((key) => put(scenario, key, undefined));
  Object.assign(scenario, merged, { links: Object.values(merged.links as Values) });
}
