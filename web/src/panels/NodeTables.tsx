// A running node's routes and neighbours, as its own `ip` tells them.

import type { JSX } from "preact";
import { call } from "../api";
import { atNode } from "../state/session";
import { traffic } from "../state/traffic";
import type { ExecResult } from "../types";
import { Facts } from "./Facts";
import { LazySection, useLoaded } from "./fields";

interface Hop {
  gateway?: string;
  via?: { host: string };
  dev?: string;
}

interface Route extends Hop {
  dst: string;
  type?: string;
  nexthops?: Hop[];
}

interface Neighbour {
  dst: string;
  dev: string;
  lladdr?: string;
  state?: string[];
}

async function askIp<T>(node: string, ...words: string[]): Promise<T[]> {
  const ran = await call<ExecResult>("POST", atNode(node, "/exec"), {
    command: ["ip", "-json", ...words],
    timeout: "3s",
  });
  if (ran.truncated) throw new Error("The table is too large to show here.");
  if (ran.status !== 0)
    throw new Error(`This needs iproute2's ip in the node. ${ran.stderr.split("\n")[0]}`);
  return JSON.parse(ran.stdout || "[]") as T[];
}

/** A row for each next hop. */
async function routes(node: string): Promise<string[][]> {
  const all = await Promise.all(["-4", "-6"].map((family) => askIp<Route>(node, family, "route")));
  return all
    .flat()
    .filter((route) => route.dst !== "fe80::/64")
    .flatMap((route) =>
      (route.nexthops ?? [route]).map((hop) => [
        route.dst,
        hop.gateway ?? hop.via?.host ?? route.type ?? "connected",
        hop.dev ?? "",
      ]),
    );
}

async function neighbours(node: string): Promise<string[][]> {
  return (await askIp<Neighbour>(node, "neighbour")).map(({ dst, lladdr, dev, state }) => [
    dst,
    [lladdr, state?.join(" ").toLowerCase()].filter(Boolean).join(" "),
    dev,
  ]);
}

/** It is read again with each sample of the traffic. */
function Table({
  headings,
  read,
}: {
  headings: string[];
  read: () => Promise<string[][]>;
}): JSX.Element | null {
  const [rows, fault] = useLoaded(read, [traffic.value]);
  if (fault) return <p class="problem warning">{fault}</p>;
  return rows ? <Facts headings={headings} rows={rows} /> : null;
}

export function NodeTables({ name }: { name: string }): JSX.Element {
  return (
    <>
      <LazySection title="Routes">
        <Table headings={["Destination", "Next hop", "Out"]} read={() => routes(name)} />
      </LazySection>
      <LazySection title="Neighbours">
        <Table headings={["Address", "MAC address", "On"]} read={() => neighbours(name)} />
      </LazySection>
    </>
  );
}
