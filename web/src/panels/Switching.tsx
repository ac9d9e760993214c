// VLANs and spanning trees: the settings of a link's ends, and what a running switch is doing.

import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { kindOf, put, runsPrograms } from "../model";
import { edit } from "../state/edits";
import { at, scenario } from "../state/session";
import { idOf, poll, treePort } from "../state/switches";
import type { PortView, SwitchView } from "../types";
import type { End, Link, Scenario } from "../views";
import { Facts } from "./Facts";
import { Field, type Key, Keys, Section, numberFrom } from "./fields";

/** A trunk with more VLANs than this has fields only for the first. */
const MOST_VLANS = 200;

export const SWITCH_KEYS: Key[] = [
  { key: "stp", label: "Spanning tree", input: "checkbox" },
  { key: "stp_priority", label: "Priority", usual: "32768", isNumber: true },
];

const words = (text: string): string[] => text.split(/[,\s]+/).filter(Boolean);

const endOf =
  (link: Link, side: 0 | 1) =>
  (own: Scenario): End | undefined =>
    own.links.find(({ id }) => id === link.id)?.ends[side];

/** The addresses of each subinterface at one end of a link. */
export function Subinterfaces({ link, side }: { link: Link; side: 0 | 1 }): JSX.Element {
  const end = link.ends[side];
  const save = (id: number, text: string): Promise<void> =>
    edit((own) => {
      const now = endOf(link, side)(own)!;
      now.vlans = now.vlans?.map((vlan) =>
        idOf(vlan) === id ? { id, addresses: words(text) } : vlan,
      );
    });
  return (
    <>
      {end.vlans?.slice(0, MOST_VLANS).map((vlan) => (
        <Field
          key={idOf(vlan)}
          label={`${end.node} ${end.interface}.${idOf(vlan)}`}
          input="lines"
          value={typeof vlan === "number" ? "" : (vlan.addresses?.join("\n") ?? "")}
          usual="no addresses"
          save={(text) => save(idOf(vlan), text)}
        />
      ))}
    </>
  );
}

function Port({ link, side }: { link: Link; side: 0 | 1 }): JSX.Element | null {
  const [end, of] = [link.ends[side], endOf(link, side)];
  const node = scenario.value.nodes[end.node];
  const kind = kindOf(scenario.value, node);
  if (kind !== "switch" && !runsPrograms(kind)) return null;
  const number = (key: string, label: string, usual: string): Key[] => [
    { key, label: `${end.node} ${label}`, usual, isNumber: true },
  ];
  const saveTagged = (text: string): Promise<void> =>
    edit((own) => {
      const now = of(own)!;
      const ids = words(text).map((word) => Number(numberFrom(word)));
      const vlans = ids.map((id) => now.vlans?.find((vlan) => idOf(vlan) === id) ?? id);
      put(now, "vlans", ids.length ? vlans : undefined);
      put(now, ids.length ? "vlan" : "native", undefined);
    });
  const state = treePort(link.id, end.node);
  return (
    <>
      {kind === "switch" && !end.vlans && (
        <Keys keys={number("vlan", "access", "no VLAN")} of={of} />
      )}
      <Field
        label={`${end.node} tagged`}
        value={end.vlans?.map(idOf).join(", ") ?? ""}
        usual="no VLANs"
        save={saveTagged}
      />
      {end.vlans && <Keys keys={number("native", "native", "no VLAN")} of={of} />}
      {node?.stp && <Keys keys={number("stp_cost", "port cost", "20000")} of={of} />}
      {state && (
        <p class="faint">
          The port of {end.node} is {state.role} and {state.state}.
        </p>
      )}
    </>
  );
}

/** The VLANs and the spanning tree's settings at both ends of a link. */
export function Ports({ link }: { link: Link }): JSX.Element {
  const isUsed = (end: End): boolean =>
    !!(end.vlan ?? end.vlans ?? scenario.value.nodes[end.node]?.stp);
  return (
    <Section title="VLANs and spanning tree" isOpen={link.ends.some(isUsed)}>
      <Port link={link} side={0} />
      <Port link={link} side={1} />
    </Section>
  );
}

const vlansOf = ({ untagged, tagged }: PortView): string =>
  [untagged, tagged.length && `tagged ${tagged.join(", ")}`].filter(Boolean).join("; ");

/** The ports and learned addresses of a running switch. */
export function SwitchState({ name }: { name: string }): JSX.Element | null {
  const [own, setOwn] = useState<SwitchView | null>(null);
  const path = at(`/switches/${encodeURIComponent(name)}`);
  useEffect(() => poll(path, setOwn), [path]);
  if (own?.name !== name) return null;
  const { stp, ports, addresses } = own;
  const peers = new Map(ports.map((port) => [port.link, port.peer]));
  return (
    <>
      <Section title="Ports">
        {stp && (
          <p class="faint">
            {stp.root === stp.bridge
              ? "It is the root."
              : `The root is ${stp.root_name ?? stp.root}, at a cost of ${stp.root_cost}.`}
          </p>
        )}
        <Facts
          headings={["To", "State", ...(stp ? ["Role"] : []), "VLANs"]}
          rows={ports.map((port) => [
            port.peer,
            port.state,
            ...(port.role ? [port.role] : []),
            vlansOf(port),
          ])}
        />
      </Section>
      <Section title="Learned addresses">
        <Facts
          headings={["VLAN", "Address", "Port to"]}
          rows={(addresses ?? []).map(({ vlan, mac, link }) => [
            vlan ?? "",
            mac,
            peers.get(link) ?? "",
          ])}
        />
      </Section>
    </>
  );
}
