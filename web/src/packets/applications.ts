// Decoders for routing protocols, and for what runs over TCP and UDP.

import { type Bytes, type Decoder, named } from "./layer";

const OSPF_TYPES = {
  1: "hello",
  2: "database description",
  3: "link state request",
  4: "link state update",
  5: "link state acknowledgement",
};
const BGP_TYPES = { 1: "open", 2: "update", 3: "notification", 4: "keepalive", 5: "route refresh" };
const DNS_TYPES = {
  1: "A",
  2: "NS",
  5: "CNAME",
  6: "SOA",
  12: "PTR",
  15: "MX",
  16: "TXT",
  28: "AAAA",
};
const DNS_CODES = [
  "no error",
  "format error",
  "server failure",
  "no such name",
  "not implemented",
  "refused",
];
const DHCP_TYPES = {
  1: "discover",
  2: "offer",
  3: "request",
  4: "decline",
  5: "ack",
  6: "nak",
  7: "release",
  8: "inform",
};

export const ospf: Decoder = (bytes) => {
  const [version, type] = [bytes.u8(0), named(OSPF_TYPES, bytes.u8(1))];
  const [router, area] = [bytes.ipv4(4), bytes.ipv4(8)];
  const timers: Record<string, number> =
    type !== "hello"
      ? {}
      : version === 2
        ? { "Hello interval": bytes.u16(28), "Dead interval": bytes.u32(32) }
        : { "Hello interval": bytes.u16(24), "Dead interval": bytes.u16(26) };
  return {
    protocol: "OSPF",
    summary: `${type} from router ${router} in area ${area}`,
    fields: { Version: version, Type: type, Router: router, Area: area, ...timers },
  };
};

/** Only a segment that starts with a message is decoded, and only that message. */
const bgp: Decoder = (bytes) => {
  if (bytes.list(0, 16).some((byte) => byte !== 0xff))
    return { protocol: "BGP", summary: "the rest of a message", fields: {} };
  const type = named(BGP_TYPES, bytes.u8(18));
  const own: Record<string, string | number> =
    type === "open"
      ? { AS: bytes.u16(20), "Hold time": bytes.u16(22), Router: bytes.ipv4(24) }
      : type === "notification"
        ? { Code: bytes.u8(19), Subcode: bytes.u8(20) }
        : {};
  return { protocol: "BGP", summary: type, fields: { Type: type, Length: bytes.u16(16), ...own } };
};

const dns: Decoder = (bytes) => {
  const flags = bytes.u16(2);
  const labels = [];
  let offset = 12;
  for (let size; bytes.u16(4) && (size = bytes.u8(offset)); offset += size + 1)
    labels.push(bytes.text(offset + 1, size));
  const name = labels.join(".") || ".";
  const type = bytes.u16(4) ? named(DNS_TYPES, bytes.u16(offset + 1)) : "";
  const fields = { Identifier: bytes.u16(0), Name: name, Type: type };
  if (!(flags & 0x8000)) return { protocol: "DNS", summary: `query ${type} ${name}`, fields };
  const result = DNS_CODES[flags & 15] ?? `code ${flags & 15}`;
  return {
    protocol: "DNS",
    summary: `response ${type} ${name}, ${result}`,
    fields: { ...fields, Result: result, Answers: bytes.u16(6) },
  };
};

function dhcpType(bytes: Bytes): string {
  const [pad, messageType, end] = [0, 53, 255];
  for (let offset = 240, code; (code = bytes.u8(offset)) !== end;) {
    if (code === messageType) return named(DHCP_TYPES, bytes.u8(offset + 2));
    offset += code === pad ? 1 : 2 + bytes.u8(offset + 1);
  }
  return "BOOTP";
}

const dhcp: Decoder = (bytes) => {
  const [type, client] = [dhcpType(bytes), bytes.mac(28)];
  return {
    protocol: "DHCP",
    summary: `${type} for ${client}`,
    fields: { Type: type, Client: client, "Given address": bytes.ipv4(16), Relay: bytes.ipv4(24) },
  };
};

const rip: Decoder = (bytes) => {
  const command = named({ 1: "request", 2: "response" }, bytes.u8(0));
  const fields = { Command: command, Version: bytes.u8(1), Entries: Math.floor(bytes.length / 20) };
  return { protocol: "RIP", summary: command, fields };
};

export const OVER_TCP: Record<number, Decoder> = { 179: bgp };
export const OVER_UDP: Record<number, Decoder> = {
  53: dns,
  67: dhcp,
  68: dhcp,
  520: rip,
  521: rip,
};
