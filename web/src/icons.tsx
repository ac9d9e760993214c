// Every icon, as strokes in a square of 24 around the origin.

import type { JSX } from "preact";

const ring = (x: number, y: number, r: number): string =>
  `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const CRATE = "M0-9l8 4.5v9L0 9l-8-4.5v-9zM-8-4.5L0 0l8-4.5M0 0v9";

const STROKES = {
  pc: "M-9-8h18v12h-18zM0 4v4M-5 8h10",
  host: "M-8-8h16v7h-16zM-8 1h16v7h-16zM-4.5-4.5h.1M-4.5 4.5h.1M1-4.5h4M1 4.5h4",
  router:
    "M-9 0h18M0-9v18M-6.5-2.5L-9 0l2.5 2.5M6.5-2.5L9 0l-2.5 2.5M-2.5-6.5L0-9l2.5 2.5M-2.5 6.5L0 9l2.5-2.5",
  mdr: `M0-1v10M-4 9h8${ring(0, -3, 1.5)}M-4.5-7a6 6 0 0 0 0 8M4.5-7a6 6 0 0 1 0 8M-7.5-9a10 10 0 0 0 0 12M7.5-9a10 10 0 0 1 0 12`,
  nat: `${ring(0, 0, 9)}M-9 0h18M0-9c-5 5-5 13 0 18c5-5 5-13 0-18`,
  docker: CRATE,
  podman: CRATE,
  switch: "M-8-4h16l-3.5-3.5M8 4h-16l3.5 3.5",
  hub: `${ring(0, 0, 2.5)}M0-3v-6M0 3v6M-3 0h-6M3 0h6M-7-7l4 4M7 7l-4-4M7-7l-4 4M-7 7l4-4`,
  wlan: "M-10-3a14 14 0 0 1 20 0M-6.5 1a9 9 0 0 1 13 0M-3 4.5a4.5 4.5 0 0 1 6 0M0 8h.1",
  wireless: "M-7 8v-3M-2.5 8v-7M2 8v-11M6.5 8v-16",
  wifi: "M-9 2h18v7h-18zM-5 5.5h.1M5 2v-5M1-6a6 6 0 0 1 8 0M-1-9a9 9 0 0 1 12 0",
  rfpipe: "M-9-6v12M9-6v12M-6 0q1.5-7 3 0t3 0t3 0t3 0",
  tdma: "M-9-5h18v10h-18zM-3-5v10M3-5v10M-6-2v4",
  emane: "M-9 0q3-12 6 0t6 0t6 0",
  rj45: "M-8-7h16v10h-4v4h-8v-4h-4zM-4-7v4M0-7v4M4-7v4",
  tap: "M-9 0h12M-1-4l4 4-4 4M2-8h6v16h-6",
  tunnel: "M-9 8v-7a9 9 0 0 1 18 0v7M-4 8v-6a4 4 0 0 1 8 0v6",
  select: "M-6-9l13 10-6 1 3 6-2 1-3-6-5 4z",
  link: `${ring(-6, 6, 2.5)}${ring(6, -6, 2.5)}M-4 4l8-8`,
  text: "M-7-5v-3h14v3M0-8v16M-3 8h6",
  rectangle: "M-8-6h16v12h-16z",
  oval: "M-9 0a9 7 0 1 0 18 0a9 7 0 1 0-18 0",
  play: "M-5-7l12 7-12 7z",
  pause: "M-4-7v14M4-7v14",
  stop: "M-6-6h12v12h-12z",
  restart: "M7-3a7.5 7.5 0 1 0 0 6M8-8v5h-5",
  undo: "M-4-8l-4 4 4 4M-8-4h10a6 6 0 0 1 0 12h-5",
  redo: "M4-8l4 4-4 4M8-4h-10a6 6 0 0 0 0 12h5",
  find: `${ring(-2, -2, 6)}M2.5 2.5L8 8`,
  fit: "M-8-3v-5h5M8-3v-5h-5M-8 3v5h5M8 3v5h-5",
  tidy: `${ring(0, -6, 2.5)}${ring(-6, 6, 2.5)}${ring(6, 6, 2.5)}M-1-3.5l-4 7M1-3.5l4 7`,
  plus: "M-7 0h14M0-7v14",
  minus: "M-7 0h14",
  close: "M-5-5l10 10M5-5l-10 10",
  down: "M-4-2l4 4 4-4",
  bell: "M-8 5c2-2 2-4 2-7a6 6 0 0 1 12 0c0 3 0 5 2 7zM-2 8.5h4",
  theme: "M8 2a8 8 0 1 1-10-10a7 7 0 0 0 10 10z",
  help: `${ring(0, 0, 9)}M-3-2.5a3 3 0 1 1 4 3l-1 1.5M0 5h.1`,
  terminal: "M-7-5l5 5-5 5M1 6h7",
  download: "M0-8v11M-4-1l4 4 4-4M-8 8h16",
  folder: "M-9-7h6l2 3h10v11h-18z",
  trash: "M-8-5h16M-3-5v-3h6v3M-6-5l1 13h10l1-13",
};

export type IconName = keyof typeof STROKES;

const COLOURS: [RegExp, string][] = [
  [/router|mdr|nat/, "#2563eb"],
  [/switch|hub/, "#0d9488"],
  [/wlan|wireless|wifi|rfpipe|tdma|emane/, "#16a34a"],
  [/docker|podman/, "#7c3aed"],
  [/rj45|tap|tunnel/, "#d97706"],
];

/** How a built-in type of node is drawn. */
export function lookOf(kind: string): { strokes: string; colour: string; isRound: boolean } {
  const colour = COLOURS.find(([kinds]) => kinds.test(kind))?.[1] ?? "#56657d";
  return {
    strokes: STROKES[kind as IconName] ?? STROKES.pc,
    colour,
    isRound: /router|mdr|nat|wlan|wireless|wifi|rfpipe|tdma|emane/.test(kind),
  };
}

export function Icon({ name }: { name: IconName }): JSX.Element {
  return (
    <svg class="icon" viewBox="-12 -12 24 24" aria-hidden="true">
      <path d={STROKES[name]} />
    </svg>
  );
}

export function Badge({ kind }: { kind: string }): JSX.Element {
  const { strokes, colour, isRound } = lookOf(kind);
  return (
    <svg class="badge" viewBox="-17 -17 34 34" aria-hidden="true">
      <rect x="-17" y="-17" width="34" height="34" rx={isRound ? 17 : 9} fill={colour} />
      <path d={strokes} />
    </svg>
  );
}

/** A button that is only an icon. `label` is its tooltip and its name. */
export function IconButton({
  name,
  label,
  ...rest
}: { name: IconName; label: string } & JSX.IntrinsicElements["button"]): JSX.Element {
  return (
    <button type="button" class="plain" title={label} aria-label={label} {...rest}>
      <Icon name={name} />
    </button>
  );
}
