// A node's own files, its environment and its command, and what that command has printed.

import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { call } from "../api";
import { put } from "../model";
import { reason } from "../state/alerts";
import { edit } from "../state/edits";
import { atNode, isRunning, scenario } from "../state/session";
import type { Bind, CommandLine, HealthCheck, LogView } from "../types";
import type { Node } from "../views";
import { Field, type Key, Keys, Section } from "./fields";

const SHOWN_BYTES = 32_000;
const REFRESH_MS = 1000;

const WITH_IMAGE: Key[] = [
  { key: "compose", label: "Compose file" },
  { key: "compose_name", label: "Compose service" },
];
const WITHOUT_IMAGE: Key[] = [{ key: "own_files", label: "Own files", input: "checkbox" }];
const WHO_AND_WHERE: Key[] = [
  { key: "user", label: "User" },
  { key: "workdir", label: "Working folder" },
];

const words = (text: string): string[] => text.split(/[,\s]+/).filter(Boolean);
const lines = (text: string): string[] => text.split("\n").filter((line) => line.trim());

/** A list of words is written as JSON, as in a Dockerfile. */
const showCommand = (command?: CommandLine | null): string =>
  Array.isArray(command) ? JSON.stringify(command) : (command ?? "");
const readCommand = (text: string): CommandLine | undefined =>
  /^\s*\[\s*"/.test(text) ? (JSON.parse(text) as string[]) : text || undefined;

const showPlaces = (all: Bind[] = []): string =>
  all.map((own) => `${own.source}:${own.path}${own.read_only ? ":ro" : ""}`).join("\n");

function readPlace(line: string): Bind {
  const [, source, path, flag] = /^(\/.*?):(\/.*?)(:ro)?$/.exec(line.trim()) ?? [];
  if (!source || !path)
    throw new Error(`\`${line}\` is not two absolute paths with a colon between`);
  return { source, path, read_only: flag ? true : undefined };
}

function readVariable(line: string): [string, string] {
  const [, name, value] = /^(.*?)=(.*)$/.exec(line) ?? [];
  if (name === undefined) throw new Error(`\`${line}\` is not NAME=VALUE`);
  return [name.trim(), value!];
}

const checkOf = (node: Node): HealthCheck => (typeof node.health === "object" ? node.health : {});

function setDns(node: Node, key: "servers" | "search", text: string): void {
  const dns = { ...node.dns, [key]: words(text) };
  node.dns = dns.servers?.length || dns.search?.length ? dns : undefined;
}

/** A key that is shown as text, and is more than text. */
interface Compound extends Omit<Key, "key"> {
  key: string;
  show: (node: Node) => string;
  set: (node: Node, text: string) => void;
}

const list = (key: "ports" | "depends_on", label: string, usual: string): Compound => ({
  key,
  label,
  usual,
  show: (node) => node[key]?.join(", ") ?? "",
  set: (node, text) => put(node, key, words(text)),
});

const places = (key: "binds" | "copy", label: string, usual: string): Compound => ({
  key,
  label,
  usual,
  input: "code",
  show: (node) => showPlaces(node[key]),
  set: (node, text) => put(node, key, lines(text).map(readPlace)),
});

const ENTRYPOINT: Compound = {
  key: "entrypoint",
  label: "Image's entrypoint",
  input: "checkbox",
  show: (node) => String(node.entrypoint === true),
  set: (node, text) => put(node, "entrypoint", text === "true" || undefined),
};
const OWN_ENTRYPOINT: Compound = {
  key: "entrypoint",
  label: "Entrypoint",
  show: (node) => showCommand(node.entrypoint as string[]),
  set: (node, text) => put(node, "entrypoint", readCommand(text)),
};

const COMMAND: Compound[] = [
  {
    key: "command",
    label: "Command",
    show: (node) => showCommand(node.command),
    set: (node, text) => put(node, "command", readCommand(text)),
  },
  {
    key: "health",
    label: "Health check",
    show: (node) => showCommand(checkOf(node).command),
    set: (node, text) =>
      put(node, "health", text ? { ...checkOf(node), command: readCommand(text) } : undefined),
  },
  list("depends_on", "Depends on", "no node"),
  list("ports", "Published ports", "8080:80, 5353:53/udp"),
];

const SURROUNDINGS: Compound[] = [
  {
    key: "dns",
    label: "Name servers",
    usual: "the host's",
    show: (node) => node.dns?.servers?.join(", ") ?? "",
    set: (node, text) => setDns(node, "servers", text),
  },
  {
    key: "dns",
    label: "Search domains",
    show: (node) => node.dns?.search?.join(", ") ?? "",
    set: (node, text) => setDns(node, "search", text),
  },
  {
    key: "env",
    label: "Environment",
    usual: "NAME=value",
    input: "code",
    show: (node) =>
      Object.entries(node.env ?? {})
        .map(([name, value]) => `${name}=${String(value)}`)
        .join("\n"),
    set: (node, text) => put(node, "env", Object.fromEntries(lines(text).map(readVariable))),
  },
  places("binds", "Binds", "/on/host:/in/node:ro"),
];
const COPY = places("copy", "Copies", "/on/host:/in/node");

const ALL_KEYS = [
  ...WITH_IMAGE,
  ...WITHOUT_IMAGE,
  ...WHO_AND_WHERE,
  ...COMMAND,
  ...SURROUNDINGS,
  ENTRYPOINT,
  COPY,
].map(({ key }) => key);

/** The end of what the node's command has printed. It follows, unless the reader has scrolled up. */
function Output({ name }: { name: string }): JSX.Element {
  const [text, setText] = useState("");
  const [box, isAtEnd] = [useRef<HTMLPreElement>(null), useRef(true)];
  useEffect(() => {
    let [isWanted, timer] = [true, 0];
    const refresh = async (): Promise<void> => {
      const path = atNode(name, `/log?tail=${SHOWN_BYTES}`);
      const now = await call<LogView>("GET", path).then((log) => log.text, reason);
      if (!isWanted) return;
      setText(now);
      timer = window.setTimeout(() => void refresh(), REFRESH_MS);
    };
    void refresh();
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [name]);
  useLayoutEffect(() => {
    if (isAtEnd.current) box.current?.scrollTo(0, box.current.scrollHeight);
  }, [text]);
  return (
    <pre
      ref={box}
      class="output"
      role="log"
      tabIndex={0}
      style={{ maxHeight: "14em", overflow: "auto" }}
      onScroll={({ currentTarget: own }) =>
        (isAtEnd.current = own.scrollHeight - own.scrollTop - own.clientHeight < 8)
      }
    >
      {text || "Nothing has been printed."}
    </pre>
  );
}

export function Container({ name, kind }: { name: string; kind: string }): JSX.Element {
  const node = scenario.value.nodes[name]!;
  const hasImage = kind === "docker" || kind === "podman";
  const fields = (all: Compound[]): JSX.Element[] =>
    all.map(({ show, set, ...rest }) => (
      <Field
        {...rest}
        key={rest.label}
        value={show(node)}
        save={(text) => edit((own) => set(own.nodes[name]!, text))}
      />
    ));
  const entrypoint = Array.isArray(node.entrypoint)
    ? [OWN_ENTRYPOINT]
    : hasImage
      ? [ENTRYPOINT]
      : [];
  return (
    <>
      {isRunning.value && (node.command || node.entrypoint || node.compose) && (
        <Section title="Output of its command">
          <Output name={name} />
        </Section>
      )}
      <Section title="Files and command" isOpen={hasImage || ALL_KEYS.some((key) => key in node)}>
        <Keys keys={hasImage ? WITH_IMAGE : WITHOUT_IMAGE} of={(own) => own.nodes[name]} />
        {fields([...entrypoint, ...COMMAND])}
        <Keys keys={WHO_AND_WHERE} of={(own) => own.nodes[name]} />
        {fields(hasImage || node.own_files ? [...SURROUNDINGS, COPY] : SURROUNDINGS)}
      </Section>
    </>
  );
}
