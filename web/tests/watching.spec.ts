import { expect } from "@playwright/test";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { decode } from "../src/packets/decode";
import { parseFilter, wordsOf } from "../src/packets/filter";
import { type Frame, readFrames } from "../src/packets/pcapng";
import { scenario, sh, test } from "./harness";

const ROUTED = `nodes: {a: {position: [0, 0]}, r: {type: router, position: [200, 0]}, b: {position: [400, 0]}}
links: [{ends: [a, r]}, {ends: [r, b]}]
flows: [{name: echo, from: a, to: b, kind: ping, manual: true, duration: 1s}]`;

/** Each of our filters, with the one for tcpdump that means the same. */
const FILTERS = [
  ["", ""],
  ["arp", "arp"],
  ["ospf ipv4 hello", "'ip proto 89 and ip[21] = 1'"],
  ["ospf ipv6", "ip6 proto 89"],
  [
    "tcp 179 syn",
    "'ip and port 179 and tcp[13] & 2 != 0' or '(ip6 and port 179 and ip6[53] & 2 != 0)'",
  ],
  ["rip", "udp port 520"],
  ["dns nowhere.test aaaa", "udp port 53"],
  ["dhcp", "udp port 67"],
] as const;

test("a link's packets are listed, filtered and decoded", async ({ gui, page }) => {
  await gui.open(ROUTED);
  await gui.start();
  for (let step = 0; step < 4; step++) await page.locator("canvas").press("n");
  await gui.button("List its packets").click();
  const list = page.getByRole("region", { name: "Packets" });
  await expect(list).toContainText("a \u2013 r");
  await expect(list).not.toContainText("Starting");
  sh("corectl exec a -- ping -4 -c 3 -i 0.01 -t 17 b");
  const rows = list.getByLabel("Packet list").locator("tbody tr");
  await gui.field("Filter").fill("icmp");
  await expect(rows).toHaveCount(6);
  await gui.field("Filter").fill("ICMP not reply or nothing");
  await expect(rows).toHaveCount(3);
  await rows.last().click();
  await expect(rows.last()).toContainText("echo request, sequence 3");
  await expect(list.getByRole("row", { name: "TTL 17" })).toBeVisible();
  await gui.field("Filter").fill("ip.ttl == 17");
  await expect(list).toContainText("a filter has only words");
  await gui.button("Stop").click();
  await gui.field("Filter").fill("");
  await expect(list).toContainText("The capture has ended");
});

test("real protocols are decoded as tcpdump decodes them, and damage is survived", async ({
  gui,
}) => {
  test.setTimeout(120_000);
  const router = "{type: router, services: [FRROSPFv2, FRROSPFv3, FRRBGP, FRRRIP, IPForward]}";
  await gui.open(`routing: services
nodes: {r1: ${router}, r2: ${router}, s: {type: hub}, d: {services: [DHCP, DNS]}, c: {services: []}}
links: [{ends: [r1, s]}, {ends: [r2, s]}, {ends: [d, s]}, {ends: [c, s]}]`);
  await gui.start();
  const capture = spawn("corectl", "capture r1 s -w /tmp/link.pcapng".split(" "));
  const counted = (filter: string): number =>
    Number(sh(`cat /tmp/link.pcapng | tcpdump -nqr - ${filter} | wc -l`));
  await expect.poll(() => counted("")).toBeGreaterThan(0);
  sh(`corectl exec r1 -- sh -c 'ip neighbour flush all; ping -4 -c 1 d'
    corectl service restart r2 FRRzebra
    corectl exec c -- dig +tries=1 +time=1 @d nowhere.test AAAA
    corectl exec c -- busybox udhcpc -n -q -t 1 -T 1 -s /bin/true || true`);
  for (const [, theirs] of FILTERS) await expect.poll(() => counted(theirs)).toBeGreaterThan(0);
  const ended = once(capture, "exit");
  sh("corectl down");
  await ended;
  const frames: Frame[] = [];
  const file = readFileSync("/tmp/link.pcapng");
  const pieces = Array.from({ length: file.length / 7 + 1 }, (_, at) =>
    file.subarray(7 * at, 7 * at + 7),
  );
  const stream = new ReadableStream<Uint8Array>({
    start: (control) => void [pieces.forEach((piece) => control.enqueue(piece)), control.close()],
  });
  await readFrames(stream, (frame) => frames.push(frame));
  const words = frames.map((frame) => wordsOf(decode(frame)));
  for (const [ours, theirs] of FILTERS)
    expect([ours, words.filter(parseFilter(ours)).length]).toEqual([ours, counted(theirs)]);

  let seed = 1;
  const below = (limit: number): number => (seed = (seed * 48271) % 0x7fffffff) % limit;
  for (let round = 0; round < 20_000; round++) {
    const frame = frames[below(frames.length)]!;
    const bytes = frame.bytes.slice(0, 1 + below(frame.length));
    bytes[below(bytes.length)] = below(256);
    const layers = decode({ ...frame, bytes });
    if (layers.length > 0 !== bytes.length >= 14) throw new Error(`round ${round} went wrong`);
  }
});

test("a node's routes and neighbours are tables, and a flow's path is traced", async ({
  gui,
  page,
}) => {
  await gui.open(ROUTED);
  await gui.start();
  await gui.button("Draw the path of echo").click();
  await expect(page.locator("aside .output")).toContainText(/1 {2}r .*\n2 {2}b /);
  await gui.find("a");
  await page.getByText("Routes", { exact: true }).click();
  await page.getByText("Neighbours", { exact: true }).click();
  const gateway = sh("corectl exec r -- ip -br -4 address show eth0").match(/10\.[\d.]+/)![0];
  sh(`corectl exec a -- ip route add 192.0.2.0/24 via ${gateway}`);
  await expect(page.getByRole("row", { name: `192.0.2.0/24 ${gateway} eth0` })).toBeVisible();
  const mac = sh("corectl exec r -- cat /sys/class/net/eth0/address");
  await expect(page.getByRole("row", { name: `${gateway} ${mac}` })).toBeVisible();
});

test("checks and every kind of timeline entry are made in forms", async ({ gui, page }) => {
  await gui.open(ROUTED);
  await page.getByText("Timeline", { exact: true }).click();
  const actions = await gui.field("Add an entry: choice").locator("option").allTextContents();
  for (const [index, action] of actions.entries()) {
    await gui.field("Add an entry: choice").selectOption(action);
    await gui.button("Add an entry").click();
    await expect(gui.field(`Entry ${index + 1}`)).toBeVisible();
  }
  for (let left = actions.length; left > 1; left--) {
    await gui.button(`Remove entry ${left}`).click();
    await expect(gui.field(`Entry ${left}`)).toBeHidden();
  }
  await gui.set("At", "0");
  await gui.field("On the link").selectOption("r \u2013 b");
  await gui.set("New delay", "40");
  const entry = { at: "0s", link: ["r", "b"], set: { delay: "40ms" } };
  await expect.poll(() => scenario().timeline).toEqual([entry]);

  await page.getByText("Checks", { exact: true }).click();
  await gui.button("Add a check").click();
  await page.getByText("Name and limits").click();
  await gui.set("Round trip above", "70");
  await gui.set("Keep trying for", "10");
  const check = { ping: ["a", "b"], rtt: { above: "70ms" }, within: "10s" };
  await expect.poll(() => scenario().checks).toEqual([check]);
  await gui.start();
  await gui.button("Run 1 check").click();
  await expect(page.locator("aside .output")).toContainText("\u2713");
  await gui.set("Ping to", "nobody");
  await expect(gui.field("Check 1").getByRole("alert")).toContainText("nobody");
});
