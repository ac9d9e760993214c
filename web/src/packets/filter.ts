// Which packets the list shows.

import type { Layer } from "./layer";

const split = (text: string): string[] =>
  text
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);

/** The words by which a packet can be found: its protocols, and the values of their fields. */
export function wordsOf(layers: Layer[]): Set<string> {
  const texts = layers.flatMap(({ protocol, fields }) => [protocol, ...Object.values(fields)]);
  return new Set(split(texts.join(" ")));
}

/** Reads a filter such as `tcp 80 or icmp not 10.0.0.1`, and gives its test. */
export function parseFilter(text: string): (words: Set<string>) => boolean {
  if (/[=!&|()<>]/.test(text))
    throw new Error("a filter has only words, with `not` and `or`, such as: tcp 80 or icmp");
  const alternatives: [word: string, isWanted: boolean][][] = [[]];
  let isWanted = true;
  for (const word of split(text)) {
    if (word === "or") alternatives.push([]);
    else if (word !== "not" && word !== "and") alternatives.at(-1)!.push([word, isWanted]);
    isWanted = word !== "not";
  }
  const given = alternatives.filter((terms) => terms.length);
  return (words) =>
    !given.length || given.some((terms) => terms.every(([word, is]) => words.has(word) === is));
}
