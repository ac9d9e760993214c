// What the radios of a running node or network have measured.

import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { at } from "../state/session";
import { poll } from "../state/switches";
import type { Contacts } from "../views";
import { Facts } from "./Facts";
import { Section } from "./fields";

const percent = (share: number): string => `${Math.round(share * 100)}%`;

export function Signals({ name }: { name: string }): JSX.Element {
  const [all, setAll] = useState<Contacts | null>(null);
  useEffect(() => poll<Contacts>(at("/contacts"), setAll), [name]);
  const radios = (all?.radios ?? []).filter((radio) => [radio.node, radio.network].includes(name));
  const contacts = (all?.contacts ?? []).filter((own) =>
    [...own.nodes, own.network].includes(name),
  );
  const directions = contacts.flatMap(({ nodes, directions }) =>
    (directions ?? []).map((own, side) => [
      `${nodes[side]} → ${nodes[1 - side]}`,
      own.signal.toFixed(0),
      (own.sinr ?? own.snr).toFixed(0),
      own.rate ?? "–",
      own.sent ? percent(own.retries / own.sent) : "–",
    ]),
  );
  return (
    <Section title="Signals">
      <Facts
        headings={["Radio", "Frequency", "Channel use", "Access point"]}
        rows={radios.map((own) => [
          own.node,
          own.frequency,
          percent(own.channel_use),
          own.access_point ?? "–",
        ])}
      />
      {directions.length ? (
        <Facts headings={["Path", "dBm", "SINR", "Rate", "Retries"]} rows={directions} />
      ) : (
        <p class="faint">No other radio is in contact.</p>
      )}
    </Section>
  );
}
