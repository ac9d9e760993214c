// Prints one line of JSON for bench/gui.py.

import { expect } from "@playwright/test";
import { type Point, sh, test } from "../tests/harness";

test("1,000 nodes", async ({ gui, page }) => {
  sh("corectl generate grid 40 25 --delay 1ms >/tmp/grid.yaml");
  const frame = () =>
    page.evaluate(() => new Promise((done) => requestAnimationFrame(() => setTimeout(done))));
  await gui.button("File").click();
  const chooser = page.waitForEvent("filechooser");
  await gui.button("Open\u2026").click();
  const dialog = await chooser;
  const began = performance.now();
  await dialog.setFiles("/tmp/grid.yaml");
  await page.waitForFunction(() =>
    document.querySelector("aside")?.textContent?.includes("1000 nodes"),
  );
  await frame();
  const open = performance.now() - began;

  /** The times between frames, while the pointer goes round and moves in each. */
  const frames = async (from: Point): Promise<number[]> => {
    await page.mouse.move(...from);
    await page.mouse.down();
    const times = await page.locator("canvas").evaluate(async (canvas, [x, y]) => {
      const times = [];
      for (let step = 0; step <= 200; step++) {
        const [clientX, clientY] = [
          x + 150 * Math.sin(step / 10),
          y + 100 * (1 - Math.cos(step / 10)),
        ];
        canvas.dispatchEvent(new PointerEvent("pointermove", { clientX, clientY }));
        times.push(await new Promise<number>(requestAnimationFrame));
      }
      return times;
    }, from);
    await page.mouse.up();
    await page.waitForTimeout(1500);
    return times.slice(1).map((time, index) => time - times[index]);
  };
  const rows: Record<string, number[]> = { "Pan, all in view": await frames([170, 70]) };
  const centre = await gui.find("r500");
  rows["Drag one node, close up"] = await frames(centre);
  await expect(gui.button("Undo")).toBeEnabled();
  await gui.find("r501");
  await page.locator("canvas").press("Control+a");
  await page.mouse.move(...centre);
  await page.mouse.wheel(0, 1300);
  await frame();
  rows["Drag all nodes, all in view"] = await frames(centre);
  console.log(JSON.stringify({ open, rows }));
});
