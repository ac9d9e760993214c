// A node's own files and command.

import { expect } from "@playwright/test";
import { scenario, sh, test } from "./harness";

test("a node gets its own files and a command, whose output is followed", async ({ gui, page }) => {
  await gui.open("nodes: {a: {}, b: {}}\nlinks: [{ends: [a, b]}]");
  await gui.find("a");
  await page.getByText("Files and command").click();
  await gui.field("Own files").check();
  await gui.set("Environment", "WORD=<b>first");
  await gui.set("Depends on", "b");
  await gui.set("Name servers", "b");
  await gui.set("Command", "echo $WORD >/said; exec tail -f /said");
  await expect.poll(() => scenario().nodes.a.command).toContain("tail");
  await gui.find("b");
  await gui.set("Name", "c");
  await expect.poll(() => scenario().nodes.a.depends_on).toEqual(["c"]);
  expect(scenario().nodes.a.dns).toEqual({ servers: ["c"] });
  await gui.start();
  await gui.find("a");
  sh("corectl exec a -- sh -c 'echo second >>/said'");
  await expect(page.getByRole("log").filter({ hasText: "<b>first" })).toContainText("second");
});
