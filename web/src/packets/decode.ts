// Decodes a frame, from Ethernet inwards.

import { Bytes, type Decoder, type Layer, named } from "./layer";
import type { Frame } from "./pcapng";
import { OVER_IP } from "./transports";

/** A smaller number in the place of the EtherType is a length, and an LLC header follows. */
const LEAST_ETHERTYPE = 0x600;
/** IPv6's hop-by-hop, routing and destination options headers. */
const EXTENSIONS = [0, 43, 60];

const hex = (number: number): string => `0x${number.toString(16).padStart(4, "0")}`;

const arp: Decoder = (bytes) => {
  const operation = named({ 1: "request", 2: "reply" }, bytes.u16(6));
  const [sender, target] = [bytes.ipv4(14), bytes.ipv4(24)];
  return {
    protocol: "ARP",
    summary:
      operation === "reply"
        ? `${sender} is at ${bytes.mac(8)}`
        : `who has ${target}? Tell ${sender}`,
    fields: { Operation: operation, "Sender MAC": bytes.mac(8), Sender: sender, Target: target },
  };
};

const ipv4: Decoder = (bytes) => {
  const [protocol, offset] = [bytes.u8(9), (bytes.u16(6) & 0x1fff) * 8];
  // A packet that the kernel has yet to cut into segments may give its length as 0.
  const payload = bytes.from((bytes.u8(0) & 15) * 4, bytes.u16(2) || undefined);
  return {
    protocol: "IPv4",
    summary: offset ? `a fragment at offset ${offset}` : `protocol ${protocol}`,
    fields: {
      Source: bytes.ipv4(12),
      Destination: bytes.ipv4(16),
      TTL: bytes.u8(8),
      Protocol: protocol,
      DSCP: bytes.u8(1) >> 2,
      ECN: bytes.u8(1) & 3,
    },
    next: [offset ? undefined : OVER_IP[protocol], payload],
  };
};

const ipv6: Decoder = (bytes) => {
  let [protocol, start] = [bytes.u8(6), 40];
  while (EXTENSIONS.includes(protocol))
    [protocol, start] = [bytes.u8(start), start + 8 + bytes.u8(start + 1) * 8];
  return {
    protocol: "IPv6",
    summary: `next header ${protocol}`,
    fields: {
      Source: bytes.ipv6(8),
      Destination: bytes.ipv6(24),
      "Hop limit": bytes.u8(7),
      "Next header": protocol,
    },
    next: [OVER_IP[protocol], bytes.from(start, bytes.u16(4) ? 40 + bytes.u16(4) : undefined)],
  };
};

const llc: Decoder = (bytes): Layer => {
  const sap = bytes.u8(0);
  if (sap !== 0x42) return { protocol: "LLC", summary: `SAP ${sap}`, fields: { SAP: sap } };
  const bpdu = bytes.from(3);
  if (bpdu.u8(3) === 0x80) return { protocol: "STP", summary: "topology change", fields: {} };
  const bridge = (offset: number): string => `${bpdu.u16(offset)} ${bpdu.mac(offset + 2)}`;
  return {
    protocol: "STP",
    summary: `root ${bridge(5)}, cost ${bpdu.u32(13)}`,
    fields: {
      Root: bridge(5),
      "Root cost": bpdu.u32(13),
      Bridge: bridge(17),
      Port: hex(bpdu.u16(25)),
    },
  };
};

const vlan: Decoder = (bytes) => ({
  protocol: "VLAN",
  summary: `type ${hex(bytes.u16(2))}`,
  fields: { ID: bytes.u16(0) & 0xfff, Priority: bytes.u16(0) >> 13 },
  next: [forType(bytes.u16(2)), bytes.from(4)],
});

function forType(type: number): Decoder | undefined {
  if (type < LEAST_ETHERTYPE) return llc;
  return { 0x0800: ipv4, 0x0806: arp, 0x86dd: ipv6, 0x8100: vlan, 0x88a8: vlan }[type];
}

const ethernet: Decoder = (bytes) => ({
  protocol: "Ethernet",
  summary: `type ${hex(bytes.u16(12))}`,
  fields: { Source: bytes.mac(6), Destination: bytes.mac(0), Type: hex(bytes.u16(12)) },
  next: [forType(bytes.u16(12)), bytes.from(14)],
});

/** The layers that can be made out, outermost first. A header that is cut short ends them. */
export function decode(frame: Frame): Layer[] {
  const layers: Layer[] = [];
  let next: Layer["next"] = [ethernet, new Bytes(frame.bytes, frame.length)];
  try {
    while (next?.[0] && next[1].length) {
      const layer: Layer = next[0](next[1]);
      layers.push(layer);
      next = layer.next;
    }
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  return layers;
}
