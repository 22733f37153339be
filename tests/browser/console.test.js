// The console and the report in headless Chromium. `AMBLE` names the binary, and `SCREENSHOTS` a folder to keep pictures in.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { after, before, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import axe from "axe-core";
import { chromium } from "playwright-core";

const AMBLE = resolve(process.env.AMBLE ?? "target/debug/amble");
const HOSTILE = "<img src=x onerror=alert(1)>";
const SIZES = { desktop: { width: 1360, height: 820 }, phone: { width: 390, height: 844 } };
const folder = mkdtempSync(join(tmpdir(), "amble-"));
let browser;

before(async () => {
  const candidates = process.env.PATH.split(":").flatMap((it) => ["chromium", "chromium-browser", "google-chrome"].map((name) => join(it, name)));
  browser = await chromium.launch({ executablePath: candidates.find(existsSync), args: ["--disable-gpu"] });
});
after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

/** A stall of the test machine is a real fault to the robot. This presses resume after one, as a person would. */
function attend(context, url) {
  const look = async () => {
    const { arbiter } = await (await fetch(`${url}/api/v1/status`)).json();
    if (arbiter.state === "awaiting_resume") await fetch(`${url}/api/v1/resume`, { method: "POST" });
  };
  const timer = setInterval(() => look().catch(() => {}), 1000);
  context.after(() => clearInterval(timer));
}

async function demo(context, name, ...settings) {
  const sets = ["api.listen=127.0.0.1:0", "mission=[]", ...settings].flatMap((it) => ["--set", it]);
  const child = spawn(AMBLE, ["demo", name, "--stay", ...sets], { cwd: folder, stdio: ["ignore", "pipe", "ignore"] });
  context.after(() => child.kill("SIGKILL"));
  for await (const line of createInterface(child.stdout)) {
    const url = line.match(/http:\S+/)?.[0];
    if (!url) continue;
    attend(context, url);
    return { child, url, get: async (route) => (await fetch(`${url}/api/v1/${route}`)).json() };
  }
  throw new Error("the demo did not start");
}

async function open(context, url) {
  const page = await browser.newPage({ viewport: SIZES.desktop });
  const errors = [];
  page.setDefaultTimeout(90_000);
  page.on("pageerror", (error) => errors.push(error.message)).on("dialog", (dialog) => errors.push(dialog.message()));
  context.after(async () => (await page.close(), assert.deepEqual(errors, [])));
  await page.goto(url);
  return page;
}

const says = (page, words, id = "line") => page.locator(`#${id}`).getByText(words).waitFor();

async function eventually(holds) {
  for (let tries = 0; !(await holds()); tries++, await sleep(100)) assert.ok(tries < 1200, String(holds));
}

/** Drags from one place on a map to another, or clicks. */
async function drag(page, id, ...places) {
  const pixels = await page.locator(`#${id}`).evaluate((canvas, places) => {
    const [{ left, top, width, height }, { x, y, scale }] = [canvas.getBoundingClientRect(), canvas.dataset];
    return places.map((it) => [left + width / 2 + (it[0] - x) * scale, top + height / 2 - (it[1] - y) * scale]);
  }, places);
  await page.mouse.move(...pixels[0]);
  await page.mouse.down();
  await page.mouse.move(...pixels.at(-1), { steps: 3 });
  await page.mouse.up();
}

/** At both sizes: axe finds nothing serious, nothing sticks out sideways, and any stop button stays in view. */
async function inspect(page, name) {
  await page.evaluate(axe.source);
  for (const [size, viewport] of Object.entries(SIZES).reverse()) {
    await page.setViewportSize(viewport);
    await sleep(300);
    if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${size}.png`), fullPage: true });
    const { violations } = await page.evaluate(() => window.axe.run());
    assert.deepEqual(violations.filter((it) => ["serious", "critical"].includes(it.impact)).map((it) => [it.id, it.nodes[0].html]), []);
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
    assert.ok(await page.evaluate(() => (scrollTo(0, 1e5), (document.getElementById("stop")?.getBoundingClientRect().top ?? 0) >= 0)));
    await page.evaluate(() => scrollTo(0, 0));
  }
}

const isNear = ({ pose }, x, y) => pose && Math.hypot(pose[0] - x, pose[1] - y) < 0.25;

test("the operator stops, resumes, drags a goal and marks the map; after a restart the rider goes there by keyboard", async (context) => {
  const first = await demo(context, "office", "storage=.");
  let page = await open(context, first.url);
  await says(page, "Ready");
  await page.getByRole("button", { name: "Stop", exact: true }).click();
  await says(page, "Stopped: emergency stop");
  await page.getByRole("button", { name: "Resume", exact: true }).click();
  await says(page, "Ready");

  await page.getByLabel("Name place").check();
  await page.getByLabel("Name", { exact: true }).fill(HOSTILE);
  await drag(page, "map", [1.3, 2.8], [1.3, 3.6]);
  await says(page, HOSTILE, "marks");
  await page.getByLabel("Draw zone").check();
  await page.getByLabel("Name", { exact: true }).fill("wet floor");
  await drag(page, "map", [3.6, 0.2], [4.8, 1.1]);
  await says(page, "wet floor", "marks");
  await page.getByLabel("Go there").check();
  await drag(page, "map", [3, 1.9], [4, 1.9]);
  await says(page, "Arrived");
  const status = await first.get("status");
  assert.ok(isNear(status, 3, 1.9) && Math.abs(status.pose[2]) < 0.15, String(status.pose));
  await page.getByRole("button", { name: "Save map" }).click();
  await says(page, "Saved as", "notice");
  await inspect(page, "operator");
  first.child.kill();
  await Promise.all([once(first.child, "exit"), says(page, "No connection", "alarm")]);

  const second = await demo(context, "office", "storage=.");
  assert.deepEqual(Object.keys((await second.get("marks")).zones), ["wet floor"]);
  page = await open(context, `${second.url}/#rider`);
  await says(page, "Ready");
  await says(page, HOSTILE, "places");
  await eventually(async () => (await page.keyboard.press("Tab"), page.evaluate((name) => document.activeElement.textContent === name, HOSTILE)));
  await page.keyboard.press("Enter");
  await says(page, `Going to ${HOSTILE}`);
  await says(page, "Arrived");
  assert.ok(isNear(await second.get("status"), 1.3, 2.8));
  assert.equal(await page.locator("img").count(), 0);
  await inspect(page, "rider");
});

test("the rider is told what the chair waits for, and the page asks them aloud to let it pass", async (context) => {
  const robot = await demo(context, "office", "places.desk=[4, 1.5]", "world.walkers=[{ route = [[4, 1.5]], speed = 0.5 }]");
  const page = await open(context, `${robot.url}/#rider`);
  await says(page, "Ready");
  await page.evaluate(() => (window.speechSynthesis.speak = (it) => (window.spoken = it.text)));
  await page.getByRole("button", { name: "desk" }).click();
  await says(page, "someone is at the goal");
  await eventually(() => page.evaluate(() => window.spoken === "Excuse me, may I pass?"));
  const { waiting } = await robot.get("status");
  assert.ok(waiting.blocker === "person" && Math.hypot(waiting.position[0] - 4, waiting.position[1] - 1.5) < 0.4);
  assert.ok(waiting.until - waiting.since > 200 && waiting.next.includes("when the way is clear"));
});

test("a rider confirms by one switch, pauses and continues", async (context) => {
  const robot = await demo(context, "field", `mission=[{ confirm = "${HOSTILE}" }, { goto = [-40, 0] }]`);
  const page = await open(context, `${robot.url}/#rider`);
  await says(page, `${HOSTILE} Press Confirm`);
  await page.keyboard.press("Space");
  await page.locator(".scanned", { hasText: "Confirm" }).waitFor();
  await page.keyboard.press("Space");
  await page.keyboard.press("Escape");
  await eventually(async () => (await robot.get("status")).speed > 0.3);
  await page.getByRole("button", { name: "Pause" }).click();
  await says(page, "Paused");
  await eventually(async () => (await robot.get("status")).speed === 0);
  await page.getByRole("button", { name: "Continue" }).click();
  await eventually(async () => (await robot.get("status")).speed > 0.3);
});

test("one switch chooses a place and stops the chair, and a held joystick is released when the link drops", async (context) => {
  const robot = await demo(context, "field", "places.far=[-40, 0]");
  const page = await open(context, `${robot.url}/#rider`);
  await says(page, "Ready");
  await page.keyboard.press("Space");
  await page.locator(".scanned", { hasText: "far" }).waitFor();
  await page.keyboard.press("Space");
  await page.locator("#stop.scanned").waitFor();
  await page.keyboard.press("Space");
  await page.locator("#resume.scanned").waitFor();
  await page.keyboard.press("Space");
  await says(page, "Ready");
  await page.keyboard.press("Escape");

  const pad = await page.locator("#pad").boundingBox();
  await fetch(`${robot.url}/api/v1/estop`, { method: "POST" });
  await says(page, "Stopped");
  await page.mouse.move(pad.x + pad.width / 2, pad.y + 20);
  await page.mouse.down();
  await eventually(async () => (await robot.get("status")).speed === 0);
  await sleep(500);
  await fetch(`${robot.url}/api/v1/resume`, { method: "POST" });
  await sleep(700);
  assert.equal((await robot.get("status")).speed, 0, "a stick that is held through someone else's resume moves nothing");
  await page.mouse.up();

  await page.mouse.move(pad.x + pad.width / 2, pad.y + 20);
  await page.mouse.down();
  await eventually(async () => (await robot.get("status")).speed > 0.2);
  robot.child.kill("SIGSTOP");
  await says(page, "No connection", "alarm");
  robot.child.kill("SIGCONT");
  await says(page, "Ready");
  let pushes = 0;
  page.on("request", (request) => (pushes += request.url().endsWith("stick") && request.postDataJSON().ahead !== 0));
  await page.mouse.move(pad.x + pad.width / 2, pad.y + 25);
  await sleep(700);
  assert.deepEqual([pushes, (await robot.get("status")).speed], [0, 0]);
});

test("a fleet is sent to aggregate and stopped, by a page that had to ask for its token", async (context) => {
  writeFileSync(join(folder, "token"), "0123456789abcdef");
  const { url } = await demo(context, "aggregate", "api.token_file=token");
  const fleet = async () => (await fetch(`${url}/api/v1/fleet`, { headers: { Authorization: "Bearer 0123456789abcdef" } })).json();
  const page = await open(context, `${url}/#fleet`);
  await page.getByLabel("token").fill("0123456789abcdef");
  await page.keyboard.press("Enter");
  await page.locator("#rovers li:has-text('ready')").nth(5).waitFor();
  await page.getByRole("button", { name: "Select all" }).click();
  await page.getByLabel("Aggregate there").check();
  await drag(page, "fleet-map", [6, 3]);
  await says(page, "6 of 6 took it", "notice");
  await eventually(async () => (await fleet()).every(({ status: { pose } }) => Math.hypot(pose[0] - 6, pose[1] - 3) < 3.5));
  await page.getByRole("button", { name: "Stop all" }).click();
  await page.locator("#rovers li:has-text('emergency stop')").nth(5).waitFor();
  await inspect(page, "fleet");
});

test("a report opens from disk, of a simulated run and of its recording, and plays back", async (context) => {
  const name = `</script>${HOSTILE}`;
  const run = (...words) => execFileSync(AMBLE, words, { cwd: folder, stdio: "ignore" });
  run("sim", resolve("configs/scenarios/office.toml"), "--out", "out", "--set", `name=${name}`);
  run("report", "out/run.mcap", "--out", "recorded.html");
  for (const [kind, file] of Object.entries({ report: "out/report.html", recorded: "recorded.html" })) {
    const page = await open(context, `file://${join(folder, file)}`);
    await says(page, "mission 1 is done", "events");
    assert.equal(await page.locator("#robot option").textContent(), name);
    await page.getByLabel("Time", { exact: true }).fill("15");
    await says(page, "15.0 of", "clock");
    assert.match(await page.locator("#charts").textContent(), /Speed -?[01]\.\d\d m\/s · peak 1\.[12]\d, limit 1\.2.*Jerk.*Clearance [01]\.\d\d m/);
    await inspect(page, kind);
    await page.getByRole("button", { name: "Play" }).click();
    await says(page, /^1[6-9]/, "clock");
  }
});
