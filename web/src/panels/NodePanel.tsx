// One node.

import type { JSX } from "preact";
import { Badge, Icon } from "../icons";
import { TYPES, isRadio, kindOf, rename, runsPrograms } from "../model";
import { attempt } from "../state/alerts";
import { link, where } from "../state/drawing";
import { edit } from "../state/edits";
import { openShell } from "../state/running";
import { isRunning, laidOut, motion, nodeViews, scenario } from "../state/session";
import { select } from "../state/ui";
import type { Mobility, Position } from "../views";
import { Container } from "./Container";
import { NodeFaults } from "./Faults";
import { Addresses } from "./LinkPanel";
import { NodeTables } from "./NodeTables";
import { InjectedFaults, SavedWork } from "./NodeWork";
import { Probe } from "./Probe";
import { NETWORK_KEYS, RadioSections } from "./Radio";
import { Services } from "./Services";
import { SWITCH_KEYS, SwitchState } from "./Switching";
import {
  Assignments,
  Field,
  type Key,
  Keys,
  Picker,
  Problems,
  Section,
  numberFrom,
} from "./fields";

const IMAGE: Key[] = [{ key: "image", label: "Image" }];
const DEVICE: Key[] = [{ key: "interface", label: "Host interface", usual: "the node's name" }];

const KEYS: Record<string, Key[]> = {
  switch: SWITCH_KEYS,
  hub: [{ key: "rate", label: "Shared rate", usual: "unlimited", unit: "Mbit" }],
  ...NETWORK_KEYS,
  docker: IMAGE,
  podman: IMAGE,
  rj45: DEVICE,
  tap: DEVICE,
  tunnel: [
    { key: "protocol", label: "Protocol", usual: "vxlan", choices: ["gre"] },
    { key: "remote", label: "Remote address" },
    { key: "local", label: "Local address", usual: "any" },
    { key: "key", label: "Key", isNumber: true },
  ],
};

async function setName(name: string, wanted: string): Promise<void> {
  laidOut.set(wanted, where(name).slice(0, 2) as [number, number]);
  await edit((own) => {
    if (Object.hasOwn(own.nodes, wanted)) throw new Error(`there is a node \`${wanted}\` already`);
    rename(own, new Map([[name, wanted]]));
  });
  select({ nodes: [wanted] });
}

/** Moves a node's services and their settings to a new type, which joins the palette. */
function makeType(name: string, type: string): Promise<void> {
  return edit((own) => {
    const node = own.nodes[name]!;
    if (own.types?.[type]) throw new Error(`there is a type \`${type}\` already`);
    const configure = { ...own.types?.[node.type ?? ""]?.configure, ...node.configure };
    own.types = {
      ...own.types,
      [type]: {
        base: kindOf(own, node),
        services: node.services ?? nodeViews.value.get(name)?.services,
        configure,
        sysctl: own.types?.[node.type ?? ""]?.sysctl,
      },
    };
    Object.assign(node, { type, services: undefined, configure: undefined, model: undefined });
  });
}

function Place({ name }: { name: string }): JSX.Element {
  void motion.value;
  const numbers = where(name).filter((along, axis) => axis < 2 || along) as number[];
  const save = (text: string): Promise<void> =>
    edit(
      (own) =>
        void (own.nodes[name]!.position = text
          .trim()
          .split(/[,\s]+/)
          .map(numberFrom) as Position),
    );
  return (
    <Field
      label="Position"
      value={numbers.map((along) => Math.round(along * 10) / 10).join(", ")}
      save={save}
    />
  );
}

function addWandering(name: string): Promise<void> {
  const random_waypoint: Mobility["random_waypoint"] = {
    area: [900, 600],
    speed: [10, 40],
    pause: "1s",
  };
  return edit(
    (own) => void (own.mobility = [...(own.mobility ?? []), { network: name, random_waypoint }]),
  );
}

export function NodePanel({ name }: { name: string }): JSX.Element {
  const kind = kindOf(scenario.value, scenario.value.nodes[name]);
  const types = [...new Set([...TYPES, ...Object.keys(scenario.value.types ?? {})])];
  const links = scenario.value.links.filter((link) => link.ends.some((end) => end.node === name));
  return (
    <>
      <header>
        <Badge kind={kind} />
        <h2>{name}</h2>
        {runsPrograms(kind) && isRunning.value && (
          <button onClick={() => openShell(name)}>
            <Icon name="terminal" /> Terminal
          </button>
        )}
      </header>
      <Problems path={`/nodes/${name}`} />
      <Field label="Name" value={name} save={(text) => setName(name, text.trim())} />
      <Keys
        keys={[{ key: "type", label: "Type", usual: "pc", choices: types }]}
        of={(own) => own.nodes[name]}
      />
      <Place name={name} />
      <Picker
        label="Link to it"
        choices={Object.keys(scenario.value.nodes).filter((other) => other !== name)}
        pick={(other) => attempt("add the link", link(name, other))}
      />
      <Keys keys={KEYS[kind] ?? []} of={(own) => own.nodes[name]} />
      {kind === "switch" && isRunning.value && <SwitchState name={name} />}
      {isRadio(kind) && !scenario.value.mobility?.some((own) => own.network === name) && (
        <button class="wide" onClick={() => attempt("add mobility", addWandering(name))}>
          Let its nodes wander
        </button>
      )}
      <RadioSections name={name} />
      {runsPrograms(kind) && (
        <>
          <Section title="Interfaces">
            {links
              .slice(0, 64)
              .flatMap((link) =>
                ([0, 1] as const)
                  .filter((side) => link.ends[side].node === name)
                  .map((side) => (
                    <Addresses
                      key={`${link.id} ${side}`}
                      link={link}
                      side={side}
                      label={`${link.ends[side].interface} to ${link.ends[1 - side]!.node}`}
                    />
                  )),
              )}
            {!links.length && <p class="faint">Drag from its + to another node.</p>}
          </Section>
          <Section title="Services">
            <Services node={name} />
          </Section>
          <Container name={name} kind={kind} />
          {isRunning.value && (
            <Section title="Ping and trace">
              <Probe from={name} />
            </Section>
          )}
          {isRunning.value && <NodeTables name={name} />}
          {isRunning.value && <NodeFaults name={name} />}
          <Section title="Kernel settings" isOpen={"sysctl" in scenario.value.nodes[name]!}>
            <Assignments
              label="sysctl"
              usual="net.ipv4.tcp_ecn = 1"
              values={scenario.value.nodes[name]?.sysctl ?? {}}
              set={(own, values) => void (own.nodes[name]!.sysctl = values)}
            />
          </Section>
          <SavedWork name={name} />
          <InjectedFaults name={name} />
          <Section title="Make a type of it" isOpen={false}>
            <Field
              label="Type's name"
              value=""
              help="Nodes of that type get these services and settings."
              save={(type) => makeType(name, type.trim())}
            />
          </Section>
        </>
      )}
    </>
  );
}
