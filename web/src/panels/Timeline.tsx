// The forms of the timeline's entries.

import type { JSX } from "preact";
import { hosts, put } from "../model";
import { attempt } from "../state/alerts";
import { edit } from "../state/edits";
import { clock, scenario } from "../state/session";
import type { Scenario, Values } from "../views";
import { CheckFields, MAX_FORMS, NEW_CHECKS, Rest, someHosts } from "./Checks";
import { ItemHeading } from "./ItemHeading";
import { Field, InnerKeys, type Key, Keys, Picker, Problems, Section } from "./fields";

type Entry = NonNullable<Scenario["timeline"]>[number];
type Find = (own: Scenario) => Entry | undefined;

/** In a running session a new entry is this far ahead, so that it can be set up before it happens. */
const LEAD_SECONDS = 60;
const TIMES: Key[] = [
  { key: "at", label: "At", usual: "0s", unit: "s" },
  { key: "every", label: "Every", usual: "once", unit: "s" },
];
const UNTIL: Key = { key: "until", label: "Until", usual: "the end", unit: "s" };
const OPTIONS: Key[] = [
  { key: "rate", label: "New rate", unit: "Mbit" },
  { key: "delay", label: "New delay", unit: "ms" },
  { key: "jitter", label: "New jitter", unit: "ms" },
  { key: "loss", label: "New loss", unit: "%" },
].map((key) => ({ ...key, usual: "unchanged" }));
const SEPARATOR = " \u2013 ";

/** How an entry names each link. Where two nodes have several, an interface tells them apart. */
function linkNames({ links }: Scenario): string[] {
  const pairOf = ({ ends }: (typeof links)[number]): string =>
    ends
      .map((end) => end.node)
      .sort()
      .join();
  const byPair = Map.groupBy(links, pairOf);
  return links.map((link) => {
    const isOnly = byPair.get(pairOf(link))!.length === 1;
    return link.ends
      .map((end) => (isOnly || !end.interface ? end.node : `${end.node}:${end.interface}`))
      .join(SEPARATOR);
  });
}

function firstLink(own: Scenario): string[] {
  if (!own.links.length) throw new Error("add a link first");
  return linkNames(own)[0]!.split(SEPARATOR);
}

const firstHost = (own: Scenario): string => someHosts(own, 1)[0];

/** Makes an entry with each action, for the user to go on from. */
const NEW_ENTRIES: Record<string, (own: Scenario) => Values> = {
  "Change a link": (own) => ({ link: firstLink(own), set: { delay: "10ms" } }),
  "Take a link down": (own) => ({ link: firstLink(own), down: true }),
  "Bring a link up": (own) => ({ link: firstLink(own), down: false }),
  "Run a command": (own) => ({ node: firstHost(own), run: "true" }),
  "Move a node": (own) => ({ move: firstHost(own), to: [0, 0] }),
  "Pause a node": (own) => ({ pause: firstHost(own) }),
  "Resume a node": (own) => ({ resume: firstHost(own) }),
  "Kill a node": (own) => ({ kill: firstHost(own) }),
  "Restart a node": (own) => ({ restart: firstHost(own) }),
  "Partition the network": (own) => ({ partition: { from: [someHosts(own, 2)[0]] } }),
  "Heal every partition": () => ({ heal: true }),
  ...Object.fromEntries(
    Object.entries(NEW_CHECKS).map(([title, make]) => [
      title,
      (own: Scenario) => ({ check: make(own) }),
    ]),
  ),
};

/** What an entry does, and the fields of that which are plain keys. */
function actionOf(entry: Entry, names: string[]): [title: string, keys: Key[]] {
  const node = (key: string): Key => ({ key, label: "Node", choices: names });
  const verb = ["start", "stop", "restart", "pause", "resume", "kill"].find((key) => key in entry);
  if (verb && entry.node)
    return [`${verb} a service`, [node("node"), { key: verb, label: "Service" }]];
  if (verb) return [`${verb} a node`, [node(verb)]];
  if (entry.run !== undefined)
    return [
      "run a command",
      [
        { ...node("node"), usual: "the host, as root" },
        { key: "run", label: "Command", input: "code" },
      ],
    ];
  if (entry.move)
    return [
      "move a node",
      [
        { ...node("move"), choices: Object.keys(scenario.value.nodes) },
        { key: "to", label: "Position", isList: true },
      ],
    ];
  if (entry.trace) return ["play a trace", [{ key: "trace", label: "File" }]];
  if (entry.down !== undefined) return [entry.down ? "take a link down" : "bring a link up", []];
  if (entry.link) return [entry.radio ? "change a radio" : "change a link", []];
  return [entry.check ? "check" : entry.heal ? "heal every partition" : "partition", []];
}

function Groups({ of }: { of: Find }): JSX.Element {
  const partition = (own: Scenario): Values => ({ ...of(own)?.partition });
  const group = (key: string, label: string, usual?: string): JSX.Element => (
    <Field
      label={label}
      usual={usual}
      value={((partition(scenario.value)[key] ?? []) as string[]).join(", ")}
      save={(text) =>
        edit((own) => put(of(own)?.partition ?? {}, key, text.split(/[,\s]+/).filter(Boolean)))
      }
    />
  );
  return (
    <>
      {group("from", "Cut these")}
      {group("to", "From these", "all others")}
      <InnerKeys
        name="partition"
        keys={[{ key: "one_way", label: "One way", input: "checkbox" }]}
        of={of}
      />
    </>
  );
}

function OneEntry({ index, links }: { index: number; links: string[] }): JSX.Element {
  const of: Find = (own) => own.timeline?.[index];
  const entry = of(scenario.value)!;
  const [title, keys] = actionOf(entry, hosts(scenario.value));
  const link = entry.link?.join(SEPARATOR);
  return (
    <div role="group" aria-label={`Entry ${index + 1}`}>
      <ItemHeading
        title={`${index + 1}: ${title}`}
        name={`entry ${index + 1}`}
        remove={(own) => own.timeline?.splice(index, 1)}
      />
      <Problems path={`/timeline/${index}`} />
      <Keys keys={entry.every || entry.until ? [...TIMES, UNTIL] : TIMES} of={of} />
      {link && (
        <Field
          label={entry.from ? `Link, from ${entry.from}` : "On the link"}
          value={link}
          choices={[...new Set([link, ...links])]}
          save={(text) => edit((own) => put(of(own) ?? {}, "link", text.split(SEPARATOR)))}
        />
      )}
      <Keys keys={keys} of={of} />
      {entry.set && <InnerKeys name="set" keys={OPTIONS} of={of} />}
      {entry.partition && <Groups of={of} />}
      {entry.check && <CheckFields of={(own) => of(own)?.check} />}
    </div>
  );
}

export function Timeline(): JSX.Element {
  const entries = scenario.value.timeline ?? [];
  const links = entries.some((entry) => entry.link) ? linkNames(scenario.value) : [];
  const add = (action: string): void => {
    const now = clock.value?.nanoseconds;
    const at = `${now === undefined ? 10 : Math.ceil(now / 1e9) + LEAD_SECONDS}s`;
    attempt(
      "add the entry",
      edit((own) => (own.timeline ??= []).push({ at, ...NEW_ENTRIES[action]!(own) })),
    );
  };
  return (
    <Section title="Timeline" isOpen={entries.length > 0}>
      {entries.slice(0, MAX_FORMS).map((_, index) => (
        <OneEntry key={index} index={index} links={links} />
      ))}
      <Rest total={entries.length} />
      <Picker label="Add an entry" choices={Object.keys(NEW_ENTRIES)} pick={add} />
    </Section>
  );
}
