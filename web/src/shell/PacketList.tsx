// The packets of one link as they pass, under the canvas.

import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { IconButton } from "../icons";
import { parseFilter } from "../packets/filter";
import { Facts } from "../panels/Facts";
import { reason } from "../state/alerts";
import {
  MAX_PACKETS,
  type Packet,
  ending,
  missed,
  packets,
  total,
  watchedLink,
} from "../state/packets";
import { scenario } from "../state/session";
import { count } from "../words";

const MAX_ROWS = 300;
const HEADINGS = ["No.", "Time (s)", "Protocol", "Source", "Destination", "Bytes", "Summary"];

function Row({
  packet,
  isChosen,
  choose,
}: {
  packet: Packet;
  isChosen: boolean;
  choose: () => void;
}): JSX.Element {
  const { number, seconds, length, layers } = packet;
  const addresses = layers.findLast((layer) => "Source" in layer.fields)?.fields;
  return (
    <tr class={isChosen ? "chosen" : ""} onClick={choose}>
      <td>
        <button class="plain" aria-label={`Packet ${number}`} aria-pressed={isChosen}>
          {number}
        </button>
      </td>
      <td>{seconds.toFixed(4)}</td>
      <td>{layers.at(-1)?.protocol}</td>
      <td>{addresses?.Source}</td>
      <td>{addresses?.Destination}</td>
      <td>{length}</td>
      <td>{layers.at(-1)?.summary}</td>
    </tr>
  );
}

function Fields({ packet }: { packet: Packet }): JSX.Element {
  return (
    <div class="decoded" role="group" tabIndex={0} aria-label={`Fields of packet ${packet.number}`}>
      {packet.layers.map(({ protocol, fields }) => (
        <Facts headings={[protocol, ""]} rows={Object.entries(fields)} />
      ))}
    </div>
  );
}

function matching(all: Packet[], filter: string): [Packet[], fault: string] {
  try {
    const test = parseFilter(filter);
    return [all.filter((packet) => test(packet.words)), ""];
  } catch (why) {
    return [[], reason(why)];
  }
}

function List({ link }: { link: number }): JSX.Element {
  const [filter, setFilter] = useState("");
  const [chosen, setChosen] = useState<Packet | null>(null);
  /** What is shown while the list stands still. */
  const [held, setHeld] = useState<Packet[] | null>(null);
  const scroller = useRef<HTMLDivElement>(null);
  const [found, fault] = matching(held ?? packets.value, filter);
  useLayoutEffect(() => {
    if (!held) scroller.current?.scrollTo(0, scroller.current.scrollHeight);
  });
  const choose = (packet: Packet): void => {
    setChosen(packet);
    setHeld(held ?? packets.value);
  };
  const ends = scenario.value.links.find(({ id }) => id === link)?.ends.map((end) => end.node);
  const notes = [
    count(total.value, "packet"),
    total.value > MAX_PACKETS && `the last ${MAX_PACKETS} kept`,
    filter && `${found.length} matching`,
    found.length > MAX_ROWS && `the last ${MAX_ROWS} shown`,
    missed.value && `${missed.value} not captured`,
  ];
  return (
    <section class="packets" aria-label="Packets">
      <header>
        <b>{ends?.join(" \u2013 ") ?? "A link that has gone"}</b>
        <input
          aria-label="Filter"
          aria-invalid={fault !== ""}
          placeholder="Filter, such as: tcp 80 or icmp"
          spellcheck={false}
          value={filter}
          onInput={(event) => setFilter(event.currentTarget.value)}
        />
        <span class="grow faint">
          {fault || `${notes.filter(Boolean).join(", ")}. ${ending.value}`}
        </span>
        <IconButton
          name={held ? "play" : "pause"}
          label={held ? "Follow new packets" : "Hold the list"}
          onClick={() => setHeld(held ? null : packets.value)}
        />
        <IconButton
          name="close"
          label="Close the packet list"
          onClick={() => (watchedLink.value = null)}
        />
      </header>
      <div class="rows" ref={scroller} role="group" tabIndex={0} aria-label="Packet list">
        <table class="facts">
          <thead>
            <tr>
              {HEADINGS.map((heading) => (
                <th>{heading}</th>
              ))}
            </tr>
          </thead>
          <tbody>
            {found.slice(-MAX_ROWS).map((packet) => (
              <Row
                key={packet.number}
                packet={packet}
                isChosen={packet === chosen}
                choose={() => choose(packet)}
              />
            ))}
          </tbody>
        </table>
      </div>
      {chosen && <Fields packet={chosen} />}
    </section>
  );
}

export function PacketList(): JSX.Element | null {
  const link = watchedLink.value;
  return link === null ? null : <List key={link} link={link} />;
}
