import { expect } from "@playwright/test";
import { scenario, seriousFindings, sh, test } from "./harness";

test("a recording is set up in forms, and a flow is plotted as it runs", async ({ gui, page }) => {
  await gui.open(`nodes: {a: , b: }\nlinks: [{ends: [a, b]}]
flows: [{name: f, from: a, to: b, kind: udp, rate: 2Mbit, duration: 1s}]`);
  await page.getByText("Recording", { exact: true }).click();
  await gui.set("Sample every", "50");
  await gui.button("Record a number").click();
  await gui.set("Printed by", "echo 7");
  await expect
    .poll(() => scenario().record)
    .toEqual({ interval: "50ms", numbers: [{ name: "number1", node: "a", run: "echo 7" }] });
  await gui.start();
  await page.getByText("Plot of f").click();
  const plot = page.getByRole("img", { name: "throughput (bit/s) against time (s)" });
  await expect(plot).toContainText("2M");
  await expect(plot.locator("polyline")).toHaveAttribute("points", /( [\d.]+,[\d.]+){10}/);
});

test("the results of a sweep and of its runs are plotted", async ({ gui, page }) => {
  sh(`corectl sweep examples/studies/bufferbloat.yaml --set duration=500ms --set aqm=fifo,codel \
    --repeat 2 -o /tmp/sweep`);
  const chooser = page.waitForEvent("filechooser");
  await gui.menu("File", "Plot recorded results");
  await (await chooser).setFiles("/tmp/sweep");
  const plot = page.locator("dialog .plot");
  await expect(plot).toContainText("mean and 95% interval");
  await expect(plot).toContainText("codel");
  await gui.field("Folder").selectOption({ index: 1 });
  await gui.field("Plot").selectOption("links: throughput (bit/s)");
  await expect(plot.locator("figcaption")).toContainText("\u2192");
  expect(await seriousFindings(page)).toEqual([]);
});
