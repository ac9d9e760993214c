// The link whose packets are listed, and the latest of them.

import { computed, effect, signal } from "@preact/signals";
import { request } from "../api";
import { decode } from "../packets/decode";
import { wordsOf } from "../packets/filter";
import type { Layer } from "../packets/layer";
import { type Frame, readFrames } from "../packets/pcapng";
import { reason } from "./alerts";
import { at, sessionId } from "./session";

export const MAX_PACKETS = 2000;
/** Enough for the headers that are decoded. */
const SNAP_BYTES = 600;
const REFRESH_MS = 250;

export interface Packet {
  /** They count from 1. */
  number: number;
  /** Since the first packet. */
  seconds: number;
  length: number;
  layers: Layer[];
  words: Set<string>;
}

export const watchedLink = signal<number | null>(null);
export const packets = signal<Packet[]>([]);
/** How many frames the daemon could not hand over in time. */
export const missed = signal(0);
/** Why no more packets come. It is empty while they do. */
export const ending = signal("");
export const total = computed(() => packets.value.at(-1)?.number ?? 0);

/** Gives what stops the capture. */
function capture(link: number): () => void {
  const control = new AbortController();
  let [waiting, count, lost] = [[] as Frame[], 0, 0];
  let began: bigint | undefined;
  const take = (frame: Frame): void => {
    began ??= frame.time;
    [count, lost] = [count + 1, lost + frame.missed];
    if (waiting.push(frame) > 2 * MAX_PACKETS) waiting = waiting.slice(-MAX_PACKETS);
  };
  // On a busy link, only the frames that will be kept are decoded.
  const show = (): void => {
    const fresh = waiting.slice(-MAX_PACKETS).map((frame, index, all): Packet => {
      const layers = decode(frame);
      const [number, seconds] = [count - all.length + index + 1, Number(frame.time - began!) / 1e9];
      return { number, seconds, length: frame.length, layers, words: wordsOf(layers) };
    });
    if (fresh.length) packets.value = [...packets.peek(), ...fresh].slice(-MAX_PACKETS);
    [waiting, missed.value] = [[], lost];
  };
  const timer = setInterval(show, REFRESH_MS);
  const path = at(`/links/${link}/capture?snaplen=${SNAP_BYTES}`);
  [packets.value, missed.value, ending.value] = [[], 0, "Starting\u2026"];
  void request("GET", path, undefined, { signal: control.signal })
    .then((reply) => {
      ending.value = "";
      return readFrames(reply.body!, take);
    })
    .then(() => "The capture has ended.", reason)
    .then((why) => control.signal.aborted || (ending.value = why));
  return () => {
    control.abort();
    clearInterval(timer);
  };
}

export function watchPackets(): void {
  effect(() => {
    void sessionId.value;
    watchedLink.value = null;
  });
  effect(() => (watchedLink.value === null ? undefined : capture(watchedLink.value)));
}

/** Lists the packets of `link` from now on. */
export function listPackets(link: number): void {
  watchedLink.value = null;
  watchedLink.value = link;
}
