import { type Browser, expect } from "@playwright/test";
import { Gui, seriousFindings, sh, test } from "./harness";

const LAB = `name: routes
routing: none
nodes: {a: , b: }
links: [{ends: [{node: a, addresses: [10.0.0.1/24]}, {node: b, addresses: [10.0.0.2/24]}]}]
tasks: [{name: Reach b}]
checks: [{task: Reach b, ping: [a, 10.0.0.2], count: 1, timeout: 200ms}]`;

test.use({ flags: ["-c", "/run/course.conf"] });

test.beforeAll(() => {
  sh(`mkdir /tmp/state; cd /run; umask 077
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=x -keyout key.pem -out cert.pem
    printf '[core-daemon]\\nstate_dir = /tmp/state\\nusers_port = 8443\\ntls_key = /run/key.pem\\ntls_certificate = /run/cert.pem' >course.conf`);
});

async function signIn(browser: Browser, link: string): Promise<Gui> {
  const page = await (await browser.newContext({ ignoreHTTPSErrors: true })).newPage();
  await page.goto(link);
  return new Gui(page);
}

test("a class works on a lab over TLS, and its teacher helps", async ({ gui, page, browser }) => {
  await gui.menu("Course", "Users");
  for (const name of ["cy", "tess"]) {
    await gui.field("Names").fill(name);
    await gui.field("Classes").fill("net");
    await gui.field("Teachers").setChecked(name === "tess");
    await gui.button("Add or change").click();
    await gui.button(`New link: ${name}`).click();
    await expect(gui.button(`Revoke: ${name}`)).toBeVisible();
  }
  expect(await seriousFindings(page)).toEqual([]);
  const links = (await page.locator("dialog textarea").inputValue()).match(/https:\S+/g)!;

  const teacher = await signIn(browser, links[1]!);
  await teacher.open(LAB);
  await teacher.page.getByText("Checks", { exact: true }).click();
  await teacher.field("Hide from students").check();
  await teacher.find("a");
  await teacher.page.getByText("Injected faults").click();
  await teacher.button("Add a fault").click();
  await expect(teacher.field("Its command")).toHaveValue("ip link set eth0 down");
  await teacher.menu("Course", "Assignments");
  await teacher.button("Hand out").click();
  await teacher.button(/^routes/).click();
  const row = teacher.page.getByRole("row", { name: /^cy/ });
  await expect(row).toContainText("Has not opened it");

  const student = await signIn(browser, links[0]!);
  await student.button(/^routes/).click();
  await expect(student.button("Host port")).toHaveCount(0);
  await student.start();
  await student.button("Check my work").click();
  await expect(student.page.locator(".lesson")).toContainText("hidden by the teacher");
  await expect(row).toContainText("Not yet");
  expect(await seriousFindings(teacher.page)).toEqual([]);

  await teacher.button("Open the session of cy").click();
  await expect(teacher.page.getByText("In the session of cy")).toBeVisible();
  await expect(teacher.button("Stop")).toBeEnabled();
  await teacher.find("a");
  await teacher.button("Terminal").click();
  await expect(await teacher.type("ip link set eth0 up && echo $((6 * 7))")).toContainText("42");

  await student.button("Stop").click();
  await student.start();
  await student.button("Check my work").click();
  await expect(student.page.locator(".lesson")).toContainText("1 of 1 task done");
  const saved = await student.download(() => student.menu("File", "Save as YAML"));
  expect(sh(`grep -c -e faults -e checks ${saved}; grep 'eth0 up' ${saved} | xargs`)).toBe(
    "0\nip link set dev eth0 up",
  );

  await teacher.menu("Course", "Assignments");
  await teacher.button(/^routes net/).click();
  await expect(row).toContainText("1 of 1Unchanged");
  const marks = await teacher.download(() => teacher.button("Export the marks").click());
  expect(sh(`tail -n 1 ${marks}`)).toMatch(/^cy,1,1,1,.*Z,0,1$/);

  await gui.button("Revoke: cy").click();
  await student.page.reload();
  await expect(student.page.getByText("You are not signed in")).toBeVisible();
  await teacher.page.keyboard.press("Escape");
  await teacher.menu("Course", "Sign out");
  await expect(teacher.page.getByText("You are not signed in")).toBeVisible();
});

test("a student's daemon cannot lead a teacher's page to other sessions", async ({ gui, page }) => {
  sh("corectl user add dee");
  const json = [{ id: "../../../sessions/1", name: "bait", state: "definition" }];
  await page.route("**/as/dee/sessions", (route) => route.fulfill({ json }));
  await page.goto(`${page.url().split("#")[0]}#user=dee`);
  await page.locator(".welcome").getByRole("button", { name: "bait" }).click();
  await expect(page.getByRole("alert")).toContainText("is not a path in the API");
  await expect(gui.button("Start")).toBeDisabled();
});
