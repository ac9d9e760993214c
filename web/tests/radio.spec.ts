import { expect } from "@playwright/test";
import { scenario, test } from "./harness";

const LAB = `
nodes:
  air: {type: wifi, position: [0, -90]}
  ap: {type: switch, position: [0, 0]}
  a: {position: [-100, 60], radio: {path_loss: {ap: 70dB}}}
  b: {position: [110, 60]}
links: [{ends: [ap, air]}, {ends: [a, air]}, {ends: [b, air]}]
mobility: [{nodes: [b], manual: true, random_waypoint: {area: [200, 200], speed: [1, 2]}}]`;

test("a radio shows its signals, and is tuned and jammed", async ({ gui, page }) => {
  await gui.open(LAB);
  await page.getByLabel("Model").selectOption("manhattan");
  await gui.set("Blocks", "2, 3");
  await gui.start();
  await gui.find("a");
  await expect(page.getByRole("row", { name: /^a 2.412GHz \d+% ap$/ })).toBeVisible();
  await gui.set("Power", "-5");
  await expect(page.getByRole("row", { name: /^a → ap -75 / })).toBeVisible();
  await page.getByText("Jammer", { exact: true }).click();
  await gui.set("Jamming power", "0");
  await expect(page.getByRole("row", { name: "a 2.412GHz 100% ap" })).toBeVisible();
  await gui.find("ap");
  await gui.set("Name", "tower");
  await expect.poll(() => scenario().nodes.a.radio.path_loss).toEqual({ tower: "70dB" });
  expect(scenario().mobility[0].manhattan.blocks).toEqual([2, 3]);
});
