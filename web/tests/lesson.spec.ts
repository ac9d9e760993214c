import { expect } from "@playwright/test";
import { scenario, sh, test } from "./harness";

const COURSE = "examples/course";

test("a student reads a lab, is told what is missing, and finishes it", async ({ gui, page }) => {
  await gui.open([`${COURSE}/static-routes.yaml`]);
  const lesson = page.getByRole("region", { name: "Instructions" });
  await expect(lesson.getByRole("heading", { name: "Subnets and static routes" })).toBeVisible();
  await expect(gui.button("Check my work")).toBeDisabled();
  await gui.start();
  await gui.button("Check my work").click();
  await expect(lesson).toContainText("0 of 3 tasks done");
  await lesson.getByText("Hint").first().click();
  await expect(lesson.getByText("has two addresses for hosts")).toBeVisible();
  sh(`${COURSE}/solutions/static-routes.sh`);
  await gui.button("Check my work").click();
  await expect(lesson).toContainText("3 of 3 tasks done");
  await expect(lesson.getByText("Hint")).toHaveCount(0);
});

test("a lab is fitted to the room that its instructions leave", async ({ gui, page }) => {
  await page.setViewportSize({ width: 1300, height: 900 });
  await gui.open([`${COURSE}/find-the-fault.yaml`]);
  const zoom = page.getByTitle("Actual size");
  await expect(zoom).not.toHaveText(/^1[03]0%$/);
  const first = await zoom.innerText();
  await page.locator("canvas").press("f");
  await expect(zoom).toHaveText(first);
});

test("a teacher writes a task in forms, and its text stays text", async ({ gui, page }) => {
  await gui.open("nodes: {a: , b: }\nlinks: [{ends: [a, b]}]\nchecks: [{ping: [a, b]}]");
  await page.getByText("Instructions and tasks").click();
  await gui.set(
    "Introduction",
    "**Read** <img src=x onerror=alert(1)> [this](javascript:alert(1))",
  );
  const text = page.locator(".lesson .markdown");
  await expect(text).toHaveText("Read <img src=x onerror=alert(1)> [this](javascript:alert(1))");
  await expect(text.locator("p > strong")).toHaveText("Read");
  await expect(text.locator("img, a")).toHaveCount(0);
  await gui.button("Add a task").click();
  await gui.field("For the task").selectOption("Task 1");
  await expect.poll(() => scenario().checks[0].task).toBe("Task 1");
  await gui.set("Task", "Reach b");
  await expect.poll(() => scenario().checks[0].task).toBe("Reach b");
  await gui.button("Remove task 1").click();
  await expect.poll(() => scenario().checks).toEqual([{ ping: ["a", "b"] }]);
});
