// What the decoders of protocols have in common.

/** One protocol's header, decoded. */
export interface Layer {
  protocol: string;
  summary: string;
  fields: Record<string, string | number>;
  /** The decoder of what it carries, and those bytes. */
  next?: [Decoder | undefined, Bytes];
}

/** Throws a RangeError if the header is cut short. */
export type Decoder = (bytes: Bytes) => Layer;

/** Bytes in network order. Reading past their end throws a RangeError. */
export class Bytes {
  private readonly view: DataView;

  /** `length` is how many were on the link, which may be more than were captured. */
  constructor(
    private readonly captured: Uint8Array,
    readonly length: number,
  ) {
    this.view = new DataView(captured.buffer, captured.byteOffset, captured.length);
  }

  u8 = (offset: number): number => this.view.getUint8(offset);
  u16 = (offset: number): number => this.view.getUint16(offset);
  u32 = (offset: number): number => this.view.getUint32(offset);

  from(start: number, end = this.length): Bytes {
    const length = Math.max(0, Math.min(end, this.length) - start);
    return new Bytes(this.captured.subarray(start, start + length), length);
  }

  list = (offset: number, count: number): number[] =>
    Array.from({ length: count }, (_, index) => this.u8(offset + index));

  text = (offset: number, count: number): string =>
    String.fromCharCode(...this.list(offset, count)).replace(/[^ -~]/g, "?");

  mac = (offset: number): string =>
    this.list(offset, 6)
      .map((byte) => byte.toString(16).padStart(2, "0"))
      .join(":");

  ipv4 = (offset: number): string => this.list(offset, 4).join(".");

  /** A URL's host is written in the short form of RFC 5952. */
  ipv6(offset: number): string {
    const groups = Array.from({ length: 8 }, (_, at) => this.u16(offset + 2 * at).toString(16));
    return new URL(`http://[${groups.join(":")}]`).hostname.slice(1, -1);
  }
}

/** The name that `names` has for `number`, or else the number. */
export const named = (names: Record<number, string>, number: number): string =>
  names[number] ?? `type ${number}`;
