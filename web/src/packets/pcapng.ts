// Reads the frames out of the daemon's capture stream, which is little-endian and counts nanoseconds.

export interface Frame {
  /** When it was captured, in nanoseconds. */
  time: bigint;
  /** Its length on the link, which may be more than `bytes` has. */
  length: number;
  bytes: Uint8Array;
  /** How many frames the capture lost just before it. */
  missed: number;
}

const ENHANCED_PACKET = 6;
const DROP_COUNT = 4;
const DATA_OFFSET = 28;

function frameOf(block: Uint8Array): Frame {
  const view = new DataView(block.buffer, block.byteOffset, block.length);
  const word = (offset: number): number => view.getUint32(offset, true);
  const options = DATA_OFFSET + Math.ceil(word(20) / 4) * 4;
  const hasCount = options + 12 < block.length && view.getUint16(options, true) === DROP_COUNT;
  return {
    time: (BigInt(word(12)) << 32n) | BigInt(word(16)),
    length: word(24),
    bytes: block.slice(DATA_OFFSET, DATA_OFFSET + word(20)),
    missed: hasCount ? word(options + 4) : 0,
  };
}

/** Hands over each frame until the stream ends. */
export async function readFrames(
  stream: ReadableStream<Uint8Array>,
  take: (frame: Frame) => void,
): Promise<void> {
  const reader = stream.getReader();
  for (let rest = new Uint8Array(); ;) {
    const { done, value } = await reader.read();
    if (done) return;
    const bytes = new Uint8Array(rest.length + value.length);
    bytes.set(rest);
    bytes.set(value, rest.length);
    const view = new DataView(bytes.buffer);
    let start = 0;
    while (start + 8 <= bytes.length) {
      const end = start + view.getUint32(start + 4, true);
      if (end > bytes.length) break;
      if (view.getUint32(start, true) === ENHANCED_PACKET)
        take(frameOf(bytes.subarray(start, end)));
      start = end;
    }
    rest = bytes.slice(start);
  }
}
