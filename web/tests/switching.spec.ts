import { expect } from "@playwright/test";
import { scenario, test } from "./harness";

const LAB = `
nodes:
  s1: {type: switch, stp: true, position: [0, 0]}
  s2: {type: switch, stp: true, position: [-220, 220]}
  s3: {type: switch, stp: true, position: [220, 220]}
  a: {position: [-440, 220]}
  r: {type: router, position: [300, 0]}
links:
  - ends: [{node: s1, vlans: [10, 20]}, {node: r, vlans: [10, 20]}]
  - ends: [{node: s1, vlans: [10, 20]}, {node: s2, vlans: [10, 20]}]
  - ends: [{node: s1, vlans: [10, 20]}, {node: s3, vlans: [10, 20]}]
  - ends: [{node: s2, vlans: [10, 20]}, {node: s3, vlans: [10, 20]}]
  - ends: [a, {node: s2, vlan: 10}]`;

test("a switch shows its ports, and its tree and VLANs are edited", async ({ gui, page }) => {
  await gui.open(LAB);
  await gui.start();
  await gui.find("s3");
  await expect(page.getByRole("row", { name: /^s2 discarding alternate/ })).toBeVisible();
  await gui.set("Priority", "4096");
  await expect(page.getByText("It is the root.")).toBeVisible();

  const [x, y] = await gui.find("s1");
  await page.mouse.click(x + 60, y);
  await gui.set("r tagged", "10, 20, 30");
  await expect(gui.field("r eth0.30")).toHaveValue(/^10\.0\.2\.1/);
  expect(scenario().links[0].ends[1].vlans).toHaveLength(3);
});
