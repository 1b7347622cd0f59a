import { statSync } from "node:fs";
import type { Browser, BrowserContextOptions, Locator, Page } from "playwright-core";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { launchBrowser } from "../../../scripts/setup/browser.js";
import { writeFiles } from "../../support/folder.js";
import { PATIENTLY, serveDev } from "./support.js";

const HANDLERS = {
  "page.lua": `ngx.location.capture_multi { { "/_nap?0.05" }, { "/_nap?0.3" } }
local quick = ngx.thread.spawn(function() ngx.sleep(0.05) end)
local slow = ngx.thread.spawn(function() ngx.sleep(100) end)
ngx.thread.wait(slow, quick)
ngx.sleep(0.1)
ngx.thread.kill(slow)`,
  "_nap.lua": "ngx.sleep(tonumber(ngx.var.args))",
  "say.lua": "print(ngx.unescape_uri(ngx.var.args))",
  "held.lua": "print('first')\nrepeat ngx.sleep(0.3) until io.open('release')\nprint('last')",
};

let browser: Browser;
beforeAll(async () => void (browser = await launchBrowser()));
afterAll(() => browser?.close());

async function openTimeline(options: BrowserContextOptions = {}, files = {}) {
  const server = await serveDev({ ...HANDLERS, ...files });
  const page = await browser.newPage({ viewport: { width: 1300, height: 700 }, ...options });
  onTestFinished(() => page.close());
  const problems: string[] = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
  await page.goto(server.timeline);
  return { ...server, page, problems };
}

const row = (page: Page, text: string | RegExp) =>
  page.locator(".row", { has: page.locator("summary", { hasText: text }) });

const shows = (page: Page, title: RegExp) => page.locator("main header", { hasText: title }).waitFor();

async function edges(shape: Locator) {
  const { x, y, width, height } = await shape.boundingBox();
  return { left: x, right: x + width, top: y, bottom: y + height };
}

it("draws what capture_multi overlaps, and what a wait was for", async () => {
  const { page, text, problems } = await openTimeline();
  await page.getByText("No request yet").waitFor();
  await text("/page");
  await shows(page, /GET \/page\s+200/);

  const bar = (label: string | RegExp) => edges(row(page, label).locator(".bar"));
  const [multi, short, long] = [await bar("capture_multi"), await bar("/_nap?0.05"), await bar("/_nap?0.3")];
  expect(long.left).toBeLessThan(short.right);
  expect(short.right).toBeLessThanOrEqual(long.right);
  expect(multi.left).toBeLessThanOrEqual(short.left);
  expect(multi.right).toBeGreaterThanOrEqual(long.right - 1);

  const [wait, quick, slow] = [await bar("ngx.thread.wait"), await bar(/^thread 1/), await bar(/^thread 2/)];
  expect(wait.left).toBeGreaterThanOrEqual(multi.right - 2);
  expect(wait.right).toBeGreaterThanOrEqual(quick.right - 1);
  expect(slow.right).toBeGreaterThan(wait.right);
  const joined = page.locator(".row:has(.joint) > summary .label");
  expect((await joined.allTextContents()).map((label) => label.replace(/\s+/g, " ").trim())).toEqual([
    "ngx.location.capture_multi",
    "subrequest GET /_nap?0.3 200",
    "thread 1",
    "ngx.thread.wait thread 2, thread 1 thread 1 ended",
  ]);
  expect(await row(page, "ngx.thread.wait").locator(".place").textContent()).toBe("page.lua:4");
  expect(problems).toEqual([]);
});

it("shows markup as text, and lets no script or style of another's run", async () => {
  const attack = `"'></span></a><img src=x onerror=alert(1)><script>alert(2)</script>`;
  const { page, url, problems } = await openTimeline(
    {},
    { "<b>.lua": "ngx.header['X-A'] = ngx.var.http_x_b error(ngx.var.http_x_b)" },
  );
  await fetch(`${url}/%3Cb%3E`, { headers: { "X-B": attack } });
  await shows(page, /500/);
  // Once as the script brought it in, and once as a whole page.
  for (const isReloaded of [false, true]) {
    if (isReloaded) await page.reload();
    expect(await page.locator("img, main b:not(.bad), main script").count()).toBe(0);
    expect(await page.locator(".error .text").textContent()).toContain(attack);
    expect(await page.locator(".error .place").textContent()).toBe("<b>.lua:1");
    expect(await page.locator("#request-headers").textContent()).toContain(attack);
  }
  expect(problems).toEqual([]);

  await expect(page.addScriptTag({ content: "window.ran = true" })).rejects.toThrow(/Content Security Policy/);
  await expect(page.addStyleTag({ content: "main { display: none }" })).rejects.toThrow(/Content Security Policy/);
});

it("is used with the keyboard alone", async () => {
  const { page, text } = await openTimeline();
  for (const word of ["one", "two", "three"]) await text(`/say?${word}`);
  await shows(page, /three/);
  await page.keyboard.type("jj");
  await shows(page, /one/);
  await page.keyboard.press("k");
  await shows(page, /two/);

  for (const key of ["ArrowDown", "ArrowDown", "Enter"]) await page.keyboard.press(key);
  expect(await page.locator(".row[open] dl").innerText()).toMatch(/\[notice\]\s+two[^]*say\.lua:1/);

  await page.keyboard.type("/ONE");
  expect(await page.locator("nav li:visible .target").allTextContents()).toEqual(["GET /say?one"]);
  await page.keyboard.press("Enter");
  await shows(page, /one/);
  await page.goBack();
  await shows(page, /two/);
});

it("follows a running request without disturbing its reader, and says when the server has gone", async () => {
  const { page, text, cwd, child } = await openTimeline();
  const held = text("/held");
  await shows(page, /held\s+running/);
  await page.getByRole("link", { name: /held/ }).click();
  await row(page, "first").locator("summary").click();
  await text("/say?later");
  await page.getByRole("link", { name: /later/ }).waitFor();
  writeFiles(cwd, { release: "" });
  await held;
  await shows(page, /held\s+200/);
  expect(await page.locator(".row[open] > summary:focus .text").textContent()).toBe("first");

  await page.getByRole("link", { name: "Follow the newest" }).click();
  await shows(page, /later/);
  child.kill();
  await page.getByRole("status").getByText("does not answer").waitFor();
});

it("fits a narrow window, in the reader's colours", async () => {
  const { page, text } = await openTimeline({ viewport: { width: 360, height: 640 }, colorScheme: "dark" });
  await text(`/page?${"long".repeat(100)}`);
  await shows(page, /200/);
  const overflows =
    "[...document.querySelectorAll('html, nav, main')].filter((box) => box.scrollWidth > box.clientWidth).length";
  expect(await page.evaluate(overflows)).toBe(0);
  const { left, right } = await edges(row(page, "capture_multi").locator("svg"));
  expect(right - left).toBeGreaterThan(120);

  const brightness = async () =>
    Number(/\d+/.exec(await page.evaluate("getComputedStyle(document.body).backgroundColor")));
  expect(await brightness()).toBeLessThan(50);
  await page.emulateMedia({ colorScheme: "light" });
  await expect.poll(brightness, PATIENTLY).toBeGreaterThan(200);
});

it("has a small picture in the manual", () => {
  expect(statSync("docs/timeline.png").size).toBeLessThan(100_000);
});
