// Decoders for what IP carries.

import { OVER_TCP, OVER_UDP, ospf } from "./applications";
import { type Decoder, named } from "./layer";

const TCP_FLAGS = ["FIN", "SYN", "RST", "PSH", "ACK", "URG", "ECE", "CWR"];
const ICMP_TYPES = {
  0: "echo reply",
  3: "destination unreachable",
  5: "redirect",
  8: "echo request",
  11: "time exceeded",
};
const ICMP6_TYPES = {
  1: "destination unreachable",
  2: "packet too big",
  3: "time exceeded",
  128: "echo request",
  129: "echo reply",
  133: "router solicitation",
  134: "router advertisement",
  135: "neighbour solicitation",
  136: "neighbour advertisement",
  143: "multicast listener report",
};

const icmp =
  (protocol: string, types: Record<number, string>): Decoder =>
  (bytes) => {
    const type = named(types, bytes.u8(0));
    const fields = { Type: type, Code: bytes.u8(1) };
    if (type.startsWith("echo")) {
      const echo = { Identifier: bytes.u16(4), Sequence: bytes.u16(6) };
      return {
        protocol,
        summary: `${type}, sequence ${echo.Sequence}`,
        fields: { ...fields, ...echo },
      };
    }
    if (!type.startsWith("neighbour")) return { protocol, summary: type, fields };
    const target = bytes.ipv6(8);
    return { protocol, summary: `${type} for ${target}`, fields: { ...fields, Target: target } };
  };

const tcp: Decoder = (bytes) => {
  const [from, to, payload] = [bytes.u16(0), bytes.u16(2), bytes.from((bytes.u8(12) >> 4) * 4)];
  const flags = TCP_FLAGS.filter((_, bit) => bytes.u8(13) & (1 << bit)).join(" ");
  return {
    protocol: "TCP",
    summary: `${from} \u2192 ${to} ${flags}, ${payload.length} bytes`,
    fields: {
      "Source port": from,
      "Destination port": to,
      Sequence: bytes.u32(4),
      Acknowledgement: bytes.u32(8),
      Flags: flags,
      Window: bytes.u16(14),
    },
    next: [OVER_TCP[to] ?? OVER_TCP[from], payload],
  };
};

const udp: Decoder = (bytes) => {
  const [from, to, payload] = [bytes.u16(0), bytes.u16(2), bytes.from(8)];
  return {
    protocol: "UDP",
    summary: `${from} \u2192 ${to}, ${payload.length} bytes`,
    fields: { "Source port": from, "Destination port": to, Length: bytes.u16(4) },
    next: [OVER_UDP[to] ?? OVER_UDP[from], payload],
  };
};

/** By IP's protocol number. */
export const OVER_IP: Record<number, Decoder> = {
  1: icmp("ICMP", ICMP_TYPES),
  6: tcp,
  17: udp,
  58: icmp("ICMPv6", ICMP6_TYPES),
  89: ospf,
};
