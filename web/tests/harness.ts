// A real daemon for each test, and shorthand for what a user does.

import { AxeBuilder } from "@axe-core/playwright";
import { type Page, test as base, expect } from "@playwright/test";
import { execSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";

export type Point = [number, number];

export const sh = (script: string): string =>
  execSync(script, { encoding: "utf8", maxBuffer: 1e8, stdio: "pipe" }).trim();

class Daemon {
  constructor(readonly flags: string[]) {}

  async start() {
    if (!existsSync("/run/bin")) throw new Error("this must run inside tests/sandbox");
    const process = spawn("core-daemon", this.flags, { stdio: "ignore" });
    this.stop = async (signal) => void (process.kill(signal) && (await once(process, "exit")));
    await expect.poll(() => existsSync("/run/core/daemon.sock")).toBe(true);
  }

  stop: (signal?: NodeJS.Signals) => Promise<void> = () => Promise.resolve();
}

export class Gui {
  constructor(readonly page: Page) {}

  async visit(flags = "") {
    await this.page.goto(sh(`corectl gui --no-open ${flags}`));
  }

  /** Opens a scenario, given without its version, or else these files. */
  async open(what: string | string[]) {
    if (typeof what === "string") writeFileSync("/tmp/lab.yaml", `version: 1\n${what}`);
    const chooser = this.page.waitForEvent("filechooser");
    await this.menu("File", "Open\u2026");
    await (await chooser).setFiles(typeof what === "string" ? "/tmp/lab.yaml" : what);
    await expect(this.button("Start")).toBeEnabled();
  }

  button = (name: string | RegExp) => this.page.getByRole("button", { name, exact: true });
  field = (name: string) => this.page.getByLabel(name, { exact: true });
  heading = () => this.page.locator("aside h2");

  async menu(menu: string, item: string | RegExp) {
    await this.button(menu).click();
    await this.page.locator(".menu:popover-open").getByRole("button", { name: item }).click();
  }

  async set(name: string, value: string) {
    await this.field(name).fill(value);
    await this.field(name).blur();
  }

  async place(type: string, point: Point, name: string) {
    await this.page.locator("nav").getByRole("button", { name: type, exact: true }).click();
    await this.page.mouse.click(...point);
    await expect(this.heading()).toHaveText(name);
  }

  async drag(from: Point, to: Point, steps = 5) {
    await this.page.mouse.move(...from);
    await this.page.mouse.down();
    await this.page.mouse.move(...to, { steps });
    await this.page.mouse.up();
  }

  /** From the handle that a node shows under the pointer. */
  async link(from: Point, to: Point) {
    await this.page.mouse.move(...from);
    await this.drag([from[0] + 27, from[1]], to);
    await expect(this.heading()).toContainText("\u2013");
  }

  /** Selects a node, and gives where it then is. */
  async find(text: string): Promise<Point> {
    await this.button("Find a node").click();
    await this.field("Name, address, type or service").fill(text);
    await this.page.keyboard.press("Enter");
    await expect(this.field("Position")).toBeVisible();
    const { x, y, width, height } = (await this.page.locator("canvas").boundingBox())!;
    return [x + width / 2, y + height / 2];
  }

  async start() {
    await this.button("Start").click();
    await expect(this.page.locator(".toolbar .light.runtime").first()).toBeVisible({
      timeout: 60_000,
    });
  }

  async type(command: string) {
    const screen = this.page.locator(".screen:visible");
    await expect(screen).toContainText("#");
    await screen.click();
    await this.page.keyboard.type(`${command}\n`);
    return screen;
  }

  async download(act: () => Promise<unknown>): Promise<string> {
    const [download] = await Promise.all([this.page.waitForEvent("download"), act()]);
    await download.saveAs(`/tmp/${download.suggestedFilename()}`);
    return `/tmp/${download.suggestedFilename()}`;
  }
}

export async function seriousFindings(page: Page): Promise<string[]> {
  const { violations } = await new AxeBuilder({ page }).setLegacyMode().analyze();
  return violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html.slice(0, 120)}`));
}

/** What the daemon has. */
export function scenario(id = 1) {
  return JSON.parse(
    sh(`curl -s --unix-socket /run/core/daemon.sock x/api/v1/sessions/${id}/scenario`),
  );
}

export const test = base.extend<{ flags: string[]; daemon: Daemon; gui: Gui }>({
  flags: [[], { option: true }],
  daemon: async ({ flags }, use) => {
    const daemon = new Daemon(flags);
    await daemon.start();
    await use(daemon);
    await daemon.stop();
  },
  gui: async ({ daemon, page }, use, about) => {
    const [gui, errors] = [new Gui(page), [] as Error[]];
    page.on("pageerror", (error) => errors.push(error));
    const failed: string[] = [];
    page.on("requestfailed", (own) => failed.push(`${own.url()}: ${own.failure()?.errorText}`));
    await gui.visit();
    await use(gui);
    // Playwright's own report is lost with the sandbox.
    if (about.status !== about.expectedStatus)
      console.log(failed.slice(-10), page.url(), await page.locator("body").innerText());
    expect(errors).toEqual([]);
    void daemon;
  },
});
