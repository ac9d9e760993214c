// One link.

import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { request } from "../api";
import { Icon } from "../icons";
import { isRadio, kindOf, put } from "../model";
import { attempt } from "../state/alerts";
import { edit } from "../state/edits";
import { download } from "../state/files";
import { at, isRunning, scenario } from "../state/session";
import type { Link, Scenario } from "../views";
import { Chart } from "./Chart";
import { Field, type Key, Keys, Problems, Section } from "./fields";

/** The browser holds a capture until it is saved. */
const MAX_CAPTURE_BYTES = 256e6;

const OPTIONS: Key[] = [
  { key: "rate", label: "Rate", usual: "unlimited", unit: "Mbit" },
  { key: "delay", label: "Delay", usual: "0", unit: "ms" },
  { key: "jitter", label: "Jitter", usual: "0", unit: "ms" },
  { key: "loss", label: "Loss", usual: "0", unit: "%" },
];
const MORE: Key[] = [
  { key: "queue", label: "Queue", usual: "auto", help: "Packets, or bytes such as 64kB" },
  { key: "duplicate", label: "Duplicate", usual: "0", unit: "%" },
  { key: "corrupt", label: "Corrupt", usual: "0", unit: "%" },
  { key: "reorder", label: "Reorder", usual: "0", unit: "%" },
  { key: "burst_start", label: "Burst start", usual: "0", unit: "%" },
  { key: "burst_end", label: "Burst end", usual: "0", unit: "%" },
  { key: "mtu", label: "MTU", usual: "1500", isNumber: true },
  { key: "cost", label: "Routing cost", usual: "1", isNumber: true },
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
    <Field
      label={label}
      input="lines"
      value={link.ends[side].addresses?.join("\n") ?? ""}
      usual="no addresses"
      save={save}
    />
  );
}

function Capture({ link }: { link: Link }): JSX.Element {
  const [[running, setRunning], [bytes, setBytes]] = [
    useState<AbortController | null>(null),
    useState(0),
  ];
  useEffect(() => () => running?.abort(), [running]);
  const capture = async (): Promise<void> => {
    const [control, chunks] = [new AbortController(), [] as BlobPart[]];
    const reader = (
      await request("GET", at(`/links/${link.id}/capture`), undefined, { signal: control.signal })
    ).body!.getReader();
    setRunning(control);
    for (let total = 0; total < MAX_CAPTURE_BYTES;) {
      const { value } = await reader.read().catch(() => ({ value: undefined }));
      if (!value) break;
      chunks.push(value);
      setBytes((total += value.length));
    }
    setRunning(null);
    download(new Blob(chunks), `${link.ends.map((end) => end.node).join("-")}.pcapng`);
  };
  return (
    <button
      class="wide"
      onClick={() => (running ? running.abort() : attempt("capture", capture()))}
    >
      <Icon name={running ? "stop" : "download"} />{" "}
      {running ? `Stop and download (${Math.round(bytes / 1000)} kB)` : "Capture packets"}
    </button>
  );
}

export function LinkPanel({ link }: { link: Link }): JSX.Element {
  const [[a, b], of] = [link.ends, finder(link)];
  const toRadio = link.ends.some((end) =>
    isRadio(kindOf(scenario.value, scenario.value.nodes[end.node])),
  );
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
      ) : (
        <Keys keys={OPTIONS} of={of} />
      )}
      <Keys keys={[{ key: "down", label: "Down", input: "checkbox" }]} of={of} />
      {isRunning.value && (
        <Section title="Traffic">
          <Chart link={link} />
          <Capture link={link} />
        </Section>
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
      {!toRadio && (
        <>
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
          </Section>
          <Section title="More" isOpen={false}>
            <Keys keys={MORE} of={of} />
          </Section>
        </>
      )}
    </>
  );
}
