import { expect } from "@playwright/test";
import { readFileSync, writeFileSync } from "node:fs";
import { Gui, type Point, scenario, sh, test } from "./harness";

const PAIR = "nodes: {a: {position: [0, 0]}, b: {position: [300, 0]}}\nlinks: [{ends: [a, b]}]";
const names = (): string[] => Object.keys(scenario().nodes);

test("a newcomer draws, runs, changes and saves a network, and finds it again", async ({
  gui,
  page,
}) => {
  const [left, middle, right, air, walker]: Point[] = [
    [300, 200],
    [550, 200],
    [800, 200],
    [300, 420],
    [550, 400],
  ];
  await expect(page.getByText("Draw a network, then run it")).toBeVisible();
  await gui.place("PC", left, "pc1");
  await gui.place("Router", middle, "r1");
  await gui.place("PC", right, "pc2");
  await gui.link(left, middle);
  await page.mouse.click(...middle);
  await gui.link(middle, right);
  await expect(gui.field("pc2 eth0")).toHaveValue(/^10\.0\.1\./);
  await gui.start();

  await page.mouse.dblclick(...left);
  await expect(await gui.type("ping -c1 pc2")).toContainText("1 received");
  await page.mouse.click(680, 200);
  await gui.set("Delay", "fast");
  await expect(page.locator(".field .error")).toContainText("`fast` is not a time");
  await gui.set("Delay", "50");
  await expect(gui.field("Delay")).toHaveValue("50ms");
  await expect(await gui.type("clear; ping -c2 -i0.3 pc2")).toContainText(/time=1\d\d ms/);

  await gui.place("WLAN", air, "wlan1");
  await gui.place("PC", walker, "pc3");
  await gui.link(middle, air);
  await page.mouse.click(...walker);
  await gui.link(walker, air);
  await expect(await gui.type("clear; ping -c1 pc3")).toContainText("1 received");
  await gui.drag(walker, [950, 500]);
  await expect.poll(() => sh("corectl radio contacts --json")).not.toContain("pc3");
  await expect(await gui.type("clear; ping -c1 -W1 pc3")).toContainText("0 received");

  const saved = await gui.download(() => gui.menu("File", "Save as YAML"));
  expect(sh(`corectl check ${saved}`)).toContain("5 nodes, 4 links");
  await page.reload();
  await expect(gui.button("Stop")).toBeVisible();
  await expect(page.locator("aside")).toContainText("5 nodes, 4 links");
  await gui.open([await gui.download(() => gui.menu("File", "Save as CORE's XML"))]);
  expect({ ...scenario(2), name: undefined }).toEqual(scenario(1));
  await gui.find("pc3");
  await expect(gui.field("Position")).toHaveValue("808, 452");
});

test("edits are undone and redone, copied and deleted, with all that names them", async ({
  gui,
  page,
}) => {
  await gui.open(
    `seed: 18446744073709551615\naddressing: manual\n${PAIR}\nchecks: [{ping: [a, b]}]\ntimeline: [{at: 1s, link: [a, b], from: a, set: {loss: 1%}}]`,
  );
  const before = scenario();
  await gui.find("a");
  await gui.set("Name", "alpha");
  await expect(gui.heading()).toHaveText("alpha");
  expect([scenario().checks[0].ping[0], scenario().timeline[0].from]).toEqual(["alpha", "alpha"]);
  for (const key of ["Control+a", "Control+c", "Control+v"]) await page.keyboard.press(key);
  await expect.poll(names).toEqual(["alpha", "b", "alpha1", "b1"]);
  expect(scenario().links[1].ends.map((end: { addresses: string[] }) => end.addresses[0])).toEqual([
    "10.0.0.20/24",
    "10.0.0.21/24",
  ]);
  await gui.find("b");
  await page.locator("canvas").press("Delete");
  await expect.poll(() => scenario().checks).toBeUndefined();
  for (let step = 0; step < 3; step++) await page.keyboard.press("Control+z");
  await expect.poll(scenario).toEqual(before);
  await gui.button("Redo").click();
  await expect.poll(names).toContain("alpha");
  expect(
    readFileSync(await gui.download(() => page.keyboard.press("Control+s")), "utf8"),
  ).toContain("seed: 18446744073709551615");
});

test("two browsers stay in step, and an undo spares the other's work", async ({ gui, browser }) => {
  await gui.open(PAIR);
  const other = new Gui(await browser.newPage());
  await other.visit("--session 1");
  await gui.place("Hub", [300, 700], "hub1");
  await expect(other.page.locator("aside")).toContainText("3 nodes");
  await other.set("Name", "shared");
  await expect(gui.button("Sessions")).toContainText("shared");
  await gui.button("Undo").click();
  await expect(other.page.locator("aside")).toContainText("2 nodes");
  expect(scenario().name).toBe("shared");
  await other.start();
  await expect(gui.button("Stop")).toBeVisible();
});

test("the page finds a restarted daemon, and loses no work", async ({ gui, daemon, page }) => {
  await gui.open(PAIR);
  await daemon.stop("SIGUSR2");
  await expect(page.getByText("The daemon does not answer")).toBeVisible();
  await daemon.start();
  await expect(page.getByText("The daemon does not answer")).toBeHidden();
  await gui.start();
  // A daemon with no state_dir deletes its sessions as it stops.
  await daemon.stop();
  await daemon.start();
  await gui.button("Restore it").click();
  await gui.start();
  sh("corectl ping a b");
});

test("ten tabs all follow the session", async ({ gui, context }) => {
  await gui.open(PAIR);
  const tabs = [gui.page];
  while (tabs.length < 10) {
    tabs.push(await context.newPage());
    await tabs.at(-1)!.goto(gui.page.url());
  }
  sh("corectl node add c --session 1");
  for (const tab of tabs) await expect(tab.locator("aside")).toContainText("3 nodes");
});

test("undo and redo survive a reload, but do not pass to another session", async ({
  gui,
  page,
}) => {
  await gui.open(PAIR);
  await gui.find("b");
  await gui.button("Delete").click();
  await expect(gui.button("Undo")).toBeEnabled();
  await page.reload();
  await gui.button("Undo").click();
  await expect(gui.button("Redo")).toBeEnabled();
  expect([names(), scenario().links.length]).toEqual([["a", "b"], 1]);
  await page.reload();
  await gui.button("Redo").click();
  await expect(gui.button("Undo")).toBeEnabled();
  expect(names()).toEqual(["a"]);

  const address = page.url();
  await page.goto("about:blank");
  sh("corectl down --session 1; corectl up /tmp/lab.yaml");
  await page.goto(address);
  await expect(page.locator("aside")).toContainText("2 nodes");
  await expect(gui.button("Undo")).toBeDisabled();
});

test("a service is set, edited, stopped and started, and a failure shows its command", async ({
  gui,
  page,
}) => {
  await gui.open(PAIR);
  await gui.find("a");
  await gui.field("Add a service").selectOption("SSH");
  await gui.button("SSH").click();
  await gui.set("port", "many");
  await expect(page.locator("dialog")).toContainText("write a whole number");
  await gui.set("port", "2222");
  await page.getByRole("tab", { name: "sshd_config" }).click();
  await expect(page.locator("dialog textarea")).toHaveValue(/Port 2222/);
  await page.getByRole("tab", { name: "Commands" }).click();
  await gui.set("startup", "echo no luck >&2; exit 3");
  await expect.poll(() => scenario().nodes.a.configure.SSH.startup).toHaveLength(1);
  await gui.button("Close").click();
  await gui.button("Start").click();
  await expect(page.locator(".toasts")).toContainText(/SSH.*exit 3.*no luck/s);
  await page.locator("canvas").press("Control+z");
  await expect.poll(() => scenario().nodes.a.configure.SSH.startup).toBeUndefined();
  await gui.start();
  const listening = (): string => sh("corectl exec a -- ss -Hltn");
  await gui.button("Stop SSH").click();
  await expect.poll(listening).toBe("");
  await gui.button("Start SSH").click();
  await expect.poll(listening).toContain(":2222");
});

test("a running network is traced, watched, captured and paused", async ({ gui, page }) => {
  await page.getByRole("button", { name: /^manet/ }).click();
  await gui.start();
  await gui.button("Pause mobility and the timeline").click();
  await expect(gui.button("Play mobility and the timeline")).toBeVisible();
  expect(JSON.parse(sh("corectl clock --json")).paused).toBe(true);
  await gui.open(
    "nodes: {a: {position: [0, 0]}, r: {type: router, position: [200, 0]}, b: }\nlinks: [{ends: [a, r]}, {ends: [r, b]}]",
  );
  await gui.start();
  await gui.field("Hover shows").selectOption("Routes");
  const [x, y] = await gui.find("a");
  await page.mouse.move(x, y);
  await expect(page.getByRole("tooltip")).toContainText("default via");
  await gui.button("Trace").click();
  await expect(page.locator(".output")).toContainText(/1 +r .*2 +b /s);
  await page.mouse.click(x + 130, y);
  await gui.button("Capture packets").click();
  await expect(page.getByText("Stop and download")).toBeVisible();
  sh("corectl --session 2 exec a -- ping -c300 -i0.005 -s1000 b");
  await expect(page.locator(".chart text").first()).toContainText(/\d\d\d kbit|Mbit/);
  const file = await gui.download(() => page.getByText("Stop and download").click());
  expect(Number(sh(`tcpdump -nr ${file} | grep -c echo`))).toBe(600);
});

test("a link's queue is managed, watched and logged, and a node's kernel is set", async ({
  gui,
  page,
}) => {
  writeFileSync("/tmp/pair.yaml", `version: 1\nengine: userspace\n${PAIR}`);
  writeFileSync("/tmp/cell.down", "1\n");
  await gui.open(["/tmp/pair.yaml"]);
  await gui.start();
  const [x, y] = await gui.find("a");
  await page.getByText("Kernel settings").click();
  await gui.field("sysctl").fill("net.ipv4.tcp_ecn = 1");
  await gui.field("sysctl").blur();
  await expect.poll(() => sh("corectl exec a -- sysctl -n net.ipv4.tcp_ecn").trim()).toBe("1");

  await page.mouse.click(x + 100, y);
  await page.getByText("Queue and trace").click();
  const chosen = page.waitForEvent("filechooser");
  await gui.button("Attach a Mahimahi trace…").first().click();
  await (await chosen).setFiles("/tmp/cell.down");
  await expect(gui.field("Packet trace")).toHaveValue("cell.down");
  await gui.field("AQM").selectOption("codel");
  await gui.set("target", "2");
  await gui.field("ECN").selectOption("true");
  await gui.set("Policer", "50");
  await expect
    .poll(() => scenario().links[0])
    .toMatchObject({
      aqm: { kind: "codel", target: "2ms" },
      ecn: true,
      police: { rate: "50Mbit" },
    });
  await gui.button("Log each packet from a").click();
  await expect(gui.button(/Stop and download/)).toBeVisible();
  sh("corectl exec a -- sh -c 'ping -6 -c100 -i0.1 b >/dev/null 2>&1 &'");
  await expect(page.locator(".chart")).toContainText(/Queue at a\d+ packets?, \d\.\d ms/);
  const log = await gui.download(() => gui.button(/Stop and download/).click());
  expect(readFileSync(log, "utf8")).toMatch(/^time,event,bytes,waited\n[^]*,departure,104,/);
});

test("markup in a name, an annotation, a file or a command's output shows as text", async ({
  gui,
  page,
}) => {
  const markup = "<img src=x onerror=alert(1)><b id=bold>";
  await gui.open(
    `name: '${markup}'\n${PAIR}\nchecks: [{node: a, run: "echo '${markup}' >&2; false"}]`,
  );
  await expect(gui.heading()).toHaveText(markup);
  await page.locator("canvas").press("t");
  await page.mouse.click(400, 700);
  await gui.set("Text", markup);
  await expect.poll(() => JSON.parse(scenario().metadata.shapes)[0].label).toBe(markup);
  await page.keyboard.press("Escape");
  await gui.start();
  await gui.button("Run 1 check").click();
  await expect(page.locator(".output")).toContainText(markup);
  writeFileSync("/tmp/bad.yaml", `version: 1\n'${markup}': 1`);
  const chooser = page.waitForEvent("filechooser");
  await page.locator("canvas").press("Control+o");
  await (await chooser).setFiles("/tmp/bad.yaml");
  await expect(page.locator(".toasts")).toContainText(`line 2: unknown key \`${markup}\``);
  await expect(page.locator("#bold, img[src=x]")).toHaveCount(0);
});

test("a withdrawn token locks the page", async ({ gui, page }) => {
  await gui.open(PAIR);
  sh("corectl gui --close; corectl gui --no-open");
  await expect(page.getByText("This page needs the daemon's token")).toBeVisible();
});

test("a node is paused, killed, restarted and cut off", async ({ gui, page }) => {
  await gui.open(PAIR);
  await gui.start();
  await gui.find("a");
  for (const [button, state] of [
    ["Pause", "paused"],
    ["Resume", "running"],
    ["Kill", "killed"],
    ["Restart", "running"],
  ] as const) {
    await page.locator("aside").getByRole("button", { name: button, exact: true }).click();
    await expect(page.locator("aside")).toContainText(`Faults: ${state}`);
    expect(JSON.parse(sh("corectl show a --json")).state).toBe(state);
  }
  await gui.button("Cut it off from all others").click();
  await expect(page.locator("aside")).toContainText("Between a and all others");
  expect(() => sh("corectl ping -c 1 -W 100ms a b")).toThrow();
  await gui.button("Heal every partition").click();
  await expect(gui.button("Heal every partition")).toBeHidden();
  sh("corectl ping -c 1 a b");
});
