// Numbers as people read them.

export function bitRate(bits: number): string {
  const power = Math.min(3, Math.max(0, Math.floor(Math.log10(bits) / 3)));
  return `${Number((bits / 1000 ** power).toPrecision(3))} ${["", "k", "M", "G"][power]}bit/s`;
}

/** The bits per second in a rate as the daemon writes it, or 0 if it is unlimited. */
export function bitsOf(rate: string): number {
  const [, number = "0", prefix = " "] = /^([\d.]+)([kMG])?bit$/.exec(rate) ?? [];
  return Number(number) * 1000 ** " kMG".indexOf(prefix);
}

export function minutes(seconds: number): string {
  return `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
}

export const count = (number: number, noun: string): string =>
  `${number} ${noun}${number === 1 ? "" : "s"}`;
