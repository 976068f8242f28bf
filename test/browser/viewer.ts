import { source as axeSource } from "axe-core";
import type { Browser, BrowserContextOptions, Frame, Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect } from "vitest";
import type { TestCollector } from "../support/collector.js";
import { launchChromium } from "./chromium.js";

let browser: Browser;
const faults: string[] = [];

beforeAll(async () => {
  browser = await launchChromium();
});

afterAll(() => browser?.close());

// Every test also shows that the page threw nothing, broke no policy and called no other host.
afterEach(async () => {
  await Promise.all(browser.contexts().map((context) => context.close()));
  expect(faults.splice(0)).toEqual([]);
});

export async function newPage(options: BrowserContextOptions = {}) {
  const defaults = { viewport: { width: 1440, height: 900 }, timezoneId: "Asia/Tokyo", locale: "en-GB" };
  const page = await (await browser.newContext({ ...defaults, ...options })).newPage();
  page.setDefaultTimeout(60_000);
  page.on("pageerror", (error) => faults.push(String(error)));
  page.on("console", (message) => {
    const text = message.text();
    if (/Content Security Policy|Trusted/.test(text) && !text.includes("frame-ancestors")) faults.push(text);
  });
  page.on("request", (request) => {
    const { protocol, hostname } = new URL(request.url());
    if (protocol.startsWith("http") && !["127.0.0.1", "localhost"].includes(hostname)) faults.push(request.url());
  });
  return page;
}

export async function linkTo(collector: TestCollector, request: object = { allTenants: true, role: "admin" }) {
  return (await collector.request("/api/v1/viewer/links", { body: request })).body.url as string;
}

/** The viewer, signed in as an admin, at the view that `query` names. */
export async function openViewer(collector: TestCollector, query = {}, options?: BrowserContextOptions) {
  const page = await newPage(options);
  await page.goto((await linkTo(collector)).replace("#", `?${new URLSearchParams(query)}#`));
  await page.getByRole("banner").waitFor();
  return page;
}

export const viewOf = (page: Page) => Object.fromEntries(new URL(page.url()).searchParams);
export const rowsOf = (page: Page | Frame) =>
  page.getByRole("region", { name: "Events" }).getByRole("listitem").getByRole("link");
export const totalsOf = async (page: Page | Frame) => (await page.locator(".totals").innerText()).replace(/\s+/g, " ");
export const button = (page: Page | Frame, name: string | RegExp) => page.getByRole("button", { name, exact: true });

/** The ids of the listed events, in order. */
export function idsOf(page: Page | Frame) {
  return rowsOf(page).evaluateAll((rows) => rows.map((row) => new URL(row.href).searchParams.get("event")));
}

export async function searchFor(page: Page | Frame, filter: string) {
  await page.getByRole("searchbox").fill(filter);
  await page.getByRole("searchbox").press("Enter");
}

export async function download(page: Page, click: () => Promise<void>) {
  const [file] = await Promise.all([page.waitForEvent("download"), click()]);
  return { name: file.suggestedFilename(), path: await file.path() };
}

/** In light and in dark, once the page has loaded, axe finds nothing serious and nothing sticks out sideways. */
export async function expectAccessible(page: Page) {
  await page.waitForFunction(() => !document.querySelector(".skeleton, [aria-busy=true]"));
  await page.evaluate(axeSource);
  for (const colorScheme of ["light", "dark"] as const) {
    await page.emulateMedia({ colorScheme });
    const { violations } = await page.evaluate(() => axe.run({ resultTypes: ["violations"], preload: false }));
    const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
    expect(
      serious.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`)),
    ).toEqual([]);
  }
  await page.emulateMedia({ colorScheme: null });
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(
    page.viewportSize().width,
  );
}
