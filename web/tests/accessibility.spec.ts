import { expect } from "@playwright/test";
import { scenario, seriousFindings, test } from "./harness";

test("a routed lab is drawn, started and used with the keyboard alone", async ({ gui, page }) => {
  const press = async (...keys: string[]) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  const tabTo = async (name: string) => {
    const isThere = () => gui.button(name).evaluate((own) => own === document.activeElement);
    for (let left = 30; left > 0 && !(await isThere()); left--) await press("Tab");
    await expect(gui.button(name)).toBeFocused();
  };
  await expect(page.getByText("Draw a network, then run it")).toBeVisible();
  for (const [digit, name] of [
    ["3", "r1"],
    ["1", "pc1"],
    ["1", "pc2"],
  ] as const) {
    await press(digit, "Enter");
    await expect(gui.heading()).toHaveText(name);
    if (name === "r1") continue;
    await press("Control+m");
    await tabTo("Link to it");
    await press("Enter");
    await expect(gui.heading()).toHaveText(`${name} \u2013 r1`);
  }
  const places = Object.values<{ position: number[] }>(scenario().nodes).map((own) =>
    String(own.position),
  );
  expect(new Set(places).size).toBe(3);
  await press("Control+Enter");
  await expect(page.locator(".toolbar .light.runtime").first()).toBeVisible();
  await press("p", "p");
  await expect(gui.heading()).toHaveText("pc2");
  await press("Enter");
  await expect(page.locator(".screen")).toContainText("#");
  await page.keyboard.type("ping -c1 pc1\n");
  await expect(page.locator(".screen")).toContainText("1 received");
  await press("Control+m", "n");
  await expect(gui.heading()).toHaveText("pc1 \u2013 r1");
  for (const [name, key] of [
    ["pc1", "Enter"],
    ["pc2", "Shift+Enter"],
  ] as const) {
    await press("Control+m", "/");
    await gui.field("Name, address, type or service").fill(name);
    await press(key);
  }
  await expect(gui.heading()).toHaveText(/^2 \w+/);
});

test("axe finds nothing serious, in the light theme or the dark", async ({ gui, page }) => {
  test.setTimeout(180_000);
  const findings = new Set<string>();
  const examine = async () => {
    await page
      .locator("details")
      .evaluateAll((all) => all.forEach((own) => own.setAttribute("open", "")));
    for (const theme of ["dark", "light"]) {
      await page.evaluate((own) => (document.documentElement.dataset.theme = own), theme);
      for (const finding of await seriousFindings(page)) findings.add(`${theme} ${finding}`);
    }
  };
  await expect(page.getByText("Draw a network, then run it")).toBeVisible();
  await examine();
  await gui.open(`nodes: {a: {services: [IPForward]}, s: {type: switch}, b: }
links: [{ends: [a, s]}, {ends: [s, b]}]
instructions: "# A lab\\n\\nRead [this](https://example.test), and type *ping*."
tasks: [{name: Reach b, hint: Ping it.}]
checks: [{ping: [a, b], task: Reach b}]
timeline: [{at: 1h, link: [a, s], down: true}]
flows: [{name: echo, from: a, to: b, kind: ping, interval: 1s, duration: 5min}]`);
  await gui.start();
  await examine();
  const canvas = page.locator(".stage canvas");
  await canvas.press("p");
  await gui.button("List its packets").click();
  await gui.button("Packet 1").click();
  await examine();
  await gui.find("a");
  await canvas.press("Enter");
  await expect(page.locator(".screen")).toContainText("#");
  await examine();
  await gui.button("IPForward").click();
  await examine();
  expect([...findings]).toEqual([]);
});
