// What each link has carried in the last minute.

import { effect, signal } from "@preact/signals";
import { call } from "../api";
import type { Counters } from "../views";
import { bitsOf } from "../words";
import { at, isRunning, refreshClock } from "./session";

export const SAMPLES = 60;

/** One interval of a link. */
export interface Sample {
  /** Bits per second from each end. */
  rates: [number, number];
  /** Frames dropped per second, both ways together. */
  drops: number;
  /** Frames marked per second, both ways together. */
  marks: number;
  /** For each end: the packets that wait, and the mean sojourn time in milliseconds, if any has left. */
  queues: { packets: number; sojourn?: number }[];
  /** How busy its busier direction is, from 0 to 1. */
  load: number;
}

export const traffic = signal(new Map<number, Sample[]>());

const dropped = (counters: Counters): number =>
  Object.values({ ...counters.drops }).reduce((a, b) => a + b, 0);

const marked = (counters: Counters): number => counters.marked ?? 0;

function sample(now: Counters[], before: Counters[], seconds: number): Sample {
  const gain = (side: number, of: (counters: Counters) => number): number =>
    Math.max(0, of(now[side]!) - of(before[side]!)) / seconds;
  const rates = [0, 1].map((side) => gain(side, (own) => own.bytes * 8)) as [number, number];
  // A link with no limit is shown by the order of its rate, from 10 kbit/s to 1 Gbit/s.
  const loads = rates.map((rate, side) =>
    bitsOf(now[side]!.rate) ? rate / bitsOf(now[side]!.rate) : (Math.log10(rate) - 4) / 6.5,
  );
  const queue = (side: number): Sample["queues"][0] => {
    const frames = gain(side, (own) => own.dequeued ?? 0);
    const total = gain(side, (own) => own.total_sojourn_ns ?? 0);
    return { packets: now[side]!.queued, sojourn: frames ? total / frames / 1e6 : undefined };
  };
  return {
    rates,
    queues: [0, 1].map(queue),
    marks: gain(0, marked) + gain(1, marked),
    drops: gain(0, dropped) + gain(1, dropped),
    load: Math.min(1, Math.max(0, ...loads)),
  };
}

export function watchTraffic(): void {
  effect(() => {
    traffic.value = new Map();
    const path = at("/counters");
    if (!isRunning.value) return void refreshClock();
    let [isOver, time, before] = [false, 0, new Map<number, Counters[]>()];
    const poll = async (): Promise<void> => {
      const [all] = await Promise.all([call<Counters[]>("GET", path), refreshClock()]);
      const [now, seconds] = [
        // A link whose machine does not answer has no figures, which is not the same as no traffic.
        Map.groupBy(
          all.filter((own) => !own.unavailable),
          (own) => own.link,
        ),
        (performance.now() - time) / 1000,
      ];
      const known = [...now].filter(([link]) => before.has(link));
      const extend = (link: number, own: Counters[]): Sample[] =>
        [...(traffic.peek().get(link) ?? []), sample(own, before.get(link)!, seconds)].slice(
          -SAMPLES,
        );
      if (!isOver) traffic.value = new Map(known.map(([link, own]) => [link, extend(link, own)]));
      [time, before] = [performance.now(), now];
    };
    const loop = (): void => {
      // A poll fails when the session stops or the daemon goes, and both are shown elsewhere.
      if (!isOver)
        void poll()
          .catch(() => {})
          .then(() => setTimeout(loop, 1000));
    };
    loop();
    return () => (isOver = true);
  });
}
