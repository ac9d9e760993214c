import { expect } from "@playwright/test";
import { writeFileSync } from "node:fs";
import { scenario, test } from "./harness";

const STUDY = `version: 1
parameters: {delay: 1ms}
nodes: {a: , b: }
links: [{ends: [a, b], delay: "\${{ delay }}"}]`;

test("a file's parameters are asked for, and a flow is added and measured", async ({
  gui,
  page,
}) => {
  writeFileSync("/tmp/study.yaml", STUDY);
  const chooser = page.waitForEvent("filechooser");
  await gui.menu("File", "Open\u2026");
  await (await chooser).setFiles("/tmp/study.yaml");
  await gui.set("delay", "soon");
  await gui.button("Open").click();
  await expect(page.getByRole("alert")).toContainText("line 4: `soon` is not a time");
  await gui.set("delay", "3ms");
  await gui.button("Open").click();
  await page.getByText("Flows", { exact: true }).click();
  await gui.button("Add a flow").click();
  await gui.field("Kind").selectOption("udp");
  await gui.set("Lasts for", "0.2");
  await expect.poll(() => scenario().flows[0].duration).toBe("200ms");
  await gui.start();
  await expect(page.getByRole("row", { name: "State finished" })).toBeVisible();
  await expect(page.getByRole("row", { name: /^One-way delay [\d.]+ ms$/ })).toBeVisible();
  expect(scenario().links[0].delay).toBe("3ms");
  await gui.find("b");
  await gui.set("Name", "sink");
  await expect.poll(() => scenario().flows[0].to).toBe("sink");
});
