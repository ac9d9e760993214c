// One link.

import type { JSX } from "preact";
import { Icon } from "../icons";
import { isRadio, kindOf, put } from "../model";
import { edit } from "../state/edits";
import { listPackets } from "../state/packets";
import { isRunning, scenario, view } from "../state/session";
import type { Link, Scenario } from "../views";
import { Bottleneck } from "./Bottleneck";
import { Chart } from "./Chart";
import { OwnRadio, isWifi, physicalNetwork } from "./Radio";
import { Recorder } from "./Recorder";
import { Ports, Subinterfaces } from "./Switching";
import { Field, type Key, Keys, Problems, Section } from "./fields";

const OPTIONS: Key[] = [
  { key: "rate", label: "Rate", usual: "unlimited", unit: "Mbit" },
  { key: "delay", label: "Delay", usual: "0", unit: "ms" },
  { key: "jitter", label: "Jitter", usual: "0", unit: "ms" },
  { key: "loss", label: "Loss", usual: "0", unit: "%" },
];
const BOTTLENECK = ["queue", "aqm", "police", "packet_trace"];
const IMPAIRMENTS: Key[] = [
  { key: "duplicate", label: "Duplicate", usual: "0", unit: "%" },
  { key: "corrupt", label: "Corrupt", usual: "0", unit: "%" },
  { key: "reorder", label: "Reorder", usual: "0", unit: "%" },
  { key: "burst_start", label: "Burst start", usual: "0", unit: "%" },
  { key: "burst_end", label: "Burst end", usual: "0", unit: "%" },
];
/** These need no engine. */
const WHOLE: Key[] = [
  { key: "mtu", label: "MTU", usual: "1500", isNumber: true },
  { key: "cost", label: "Routing cost", usual: "1", isNumber: true },
  { key: "bond", label: "Bond", usual: "none" },
  { key: "direct", label: "Direct", input: "checkbox" },
];

const finder = (link: Link) => (own: Scenario) => own.links.find(({ id }) => id === link.id);

export function Addresses({
  link,
  side,
  label,
}: {
  link: Link;
  side: 0 | 1;
  label: string;
}): JSX.Element {
  const save = (text: string): Promise<void> =>
    edit((own) =>
      put(finder(link)(own)?.ends[side] ?? {}, "addresses", text.split(/[,\s]+/).filter(Boolean)),
    );
  return (
    <>
      <Field
        label={label}
        input="lines"
        value={link.ends[side].addresses?.join("\n") ?? ""}
        usual="no addresses"
        save={save}
      />
      <Subinterfaces link={link} side={side} />
    </>
  );
}

export function LinkPanel({ link }: { link: Link }): JSX.Element {
  const [[a, b], of] = [link.ends, finder(link)];
  const toRadio = link.ends.some((end) =>
    isRadio(kindOf(scenario.value, scenario.value.nodes[end.node])),
  );
  const network = physicalNetwork(link);
  const change = (own: Scenario, key: string, value: unknown): void =>
    put((of(own)!.reverse ??= {}), key, value);
  return (
    <>
      <header>
        <Icon name="link" />
        <h2>
          {a.node} – {b.node}
        </h2>
      </header>
      <Problems path={`/links/${scenario.value.links.indexOf(link)}`} />
      {toRadio ? (
        <p class="faint">Rate, delay and loss are the radio network's.</p>
      ) : link.direct ? (
        <p class="faint">A direct link is one veth pair, with no rate, delay or loss.</p>
      ) : (
        <Keys keys={OPTIONS} of={of} />
      )}
      <Keys keys={[{ key: "down", label: "Down", input: "checkbox" }]} of={of} />
      {isRunning.value && (
        <Section title="Traffic">
          <Chart link={link} />
          <button class="wide" onClick={() => listPackets(link.id!)}>
            <Icon name="find" /> List its packets
          </button>
          <Recorder
            label="Capture packets"
            path={`/links/${link.id}/capture`}
            file={`${a.node}-${b.node}.pcapng`}
          />
          {network && isWifi(network) && (
            <Recorder
              label="Capture with 802.11 headers"
              path={`/links/${link.id}/capture?radiotap=true`}
              file={`${a.node}-${b.node}-radiotap.pcapng`}
            />
          )}
          {view.value?.links.some(({ id, engine }) => id === link.id && engine === "userspace") &&
            link.ends
              .map((end) => (a.node === b.node ? `${end.node}:${end.interface}` : end.node))
              .map((node) => (
                <Recorder
                  key={node}
                  label={`Log each packet from ${node}`}
                  path={`/links/${link.id}/log?from=${encodeURIComponent(node)}`}
                  file={`${a.node}-${b.node}-from-${node}.csv`}
                />
              ))}
        </Section>
      )}
      {network && (
        <OwnRadio
          of={of}
          networks={[network]}
          isSwitch={link.ends.every((end) => !end.interface)}
        />
      )}
      <Section title="Addresses">
        {([0, 1] as const).map(
          (side) =>
            link.ends[side].interface && (
              <Addresses
                link={link}
                side={side}
                label={`${link.ends[side].node} ${link.ends[side].interface}`}
              />
            ),
        )}
      </Section>
      {!toRadio && !link.direct && (
        <>
          <Ports link={link} />
          <Section title="Queue and trace" isOpen={BOTTLENECK.some((key) => key in link)}>
            <Bottleneck of={of} change={(own, key, value) => put(of(own)!, key, value)} />
          </Section>
          <Section title={`Only from ${b.node} to ${a.node}`} isOpen={link.reverse !== undefined}>
            <Keys
              keys={OPTIONS.map((key) => ({
                ...key,
                label: `${key.label} back`,
                usual: "the same",
              }))}
              of={(own) => of(own)?.reverse}
              change={change}
            />
            <Bottleneck of={(own) => of(own)?.reverse} change={change} isReverse />
          </Section>
        </>
      )}
      {!toRadio && (
        <Section title="More" isOpen={false}>
          <Keys keys={link.direct ? WHOLE : [...IMPAIRMENTS, ...WHOLE]} of={of} />
        </Section>
      )}
    </>
  );
}
