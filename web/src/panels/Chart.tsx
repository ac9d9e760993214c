// A link's rate each way, and its drops, over the last minute.

import type { JSX } from "preact";
import { SAMPLES, traffic } from "../state/traffic";
import type { Link } from "../views";
import { bitRate, count } from "../words";

const [WIDE, HIGH] = [280, 84];

export function Chart({ link }: { link: Link }): JSX.Element {
  const samples = traffic.value.get(link.id!) ?? [];
  const [last, names] = [samples.at(-1), link.ends.map((end) => end.node)];
  const most = Math.max(1000, ...samples.flatMap((sample) => sample.rates));
  const mostDrops = Math.max(5, ...samples.map((sample) => sample.drops));
  const x = (index: number): number => WIDE - ((samples.length - 1 - index) * WIDE) / (SAMPLES - 1);
  return (
    <figure class="chart">
      <svg
        viewBox={`0 -16 ${WIDE} ${HIGH + 18}`}
        role="img"
        aria-label="Rate and drops over the last minute"
      >
        <path class="rule" d={`M0 0h${WIDE}M0 ${HIGH / 2}h${WIDE}M0 ${HIGH}h${WIDE}`} />
        <text y="-5">{bitRate(most)}</text>
        <text x={WIDE} y="-5" text-anchor="end">
          last minute
        </text>
        <path
          class="drops"
          d={samples
            .map(
              ({ drops }, index) => `M${x(index) - 2} ${HIGH}v${(-drops / mostDrops) * HIGH * 0.5}`,
            )
            .join("")}
        />
        {[0, 1].map((side) => (
          <polyline
            class={`side${side}`}
            points={samples
              .map(({ rates }, index) => `${x(index)},${HIGH * (1 - rates[side]! / most)}`)
              .join(" ")}
          />
        ))}
      </svg>
      {[0, 1].map((side) => (
        <p class={`side${side}`}>
          {names[side]} → {names[1 - side]} <b>{bitRate(last?.rates[side] ?? 0)}</b>
        </p>
      ))}
      <p class="drops">
        Dropped <b>{Math.round(last?.drops ?? 0)} /s</b>
      </p>
      {samples.some((sample) => sample.marks) && (
        <p>
          Marked <b>{Math.round(last?.marks ?? 0)} /s</b>
        </p>
      )}
      {last?.queues.map(
        ({ packets, sojourn }, side) =>
          (packets > 0 || sojourn !== undefined) && (
            <p class={`side${side}`}>
              Queue at {names[side]}
              <b>
                {count(packets, "packet")}
                {sojourn !== undefined && `, ${sojourn.toFixed(1)} ms`}
              </b>
            </p>
          ),
      )}
    </figure>
  );
}
