// Opening the folder of a Kathará lab.

import { expect } from "@playwright/test";
import { mkdirSync, writeFileSync } from "node:fs";
import { sh, test } from "./harness";

test("a lab's folder opens and runs on the host's programs", async ({ gui, page }) => {
  mkdirSync("/tmp/lab/a/etc", { recursive: true });
  writeFileSync("/tmp/lab/lab.conf", "a[0]=A\nb[0]=A\n");
  writeFileSync("/tmp/lab/a/etc/given", "from the lab");
  writeFileSync("/tmp/lab/a.startup", "cp /etc/given /etc/copied\n");
  const chooser = page.waitForEvent("filechooser");
  await gui.menu("File", /^Open a lab/);
  await (await chooser).setFiles("/tmp/lab");
  await gui.button("Use the host's programs").click();
  await gui.start();
  expect(sh("corectl exec a -- cat /etc/copied")).toBe("from the lab");
});
