import { readFileSync } from "node:fs";
import { parse } from "csv-parse/sync";
import { beforeAll, describe, expect, it } from "vitest";
import { startCollector, type TestCollector } from "../support/collector.js";
import { sampleTrail } from "./sample-trail.js";
import {
  button,
  download,
  expectAccessible,
  idsOf,
  openViewer,
  rowsOf,
  searchFor,
  totalsOf,
  viewOf,
} from "./viewer.js";

const TRAIL = sampleTrail(Date.parse("2026-03-10T12:00:00Z"), 300).reverse();
const APP = { filter: "service:app" };
const PHONE = { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true };
const MARKUP = `<img src=x onerror="document.title='run'"> "a" OR (b*)\\`;

const EDIT = {
  id: "edit/1",
  time: "2026-02-01T20:30:00Z",
  service: "admin",
  tenant: "acme",
  action: "account.update",
  actor: { id: "u_1", name: "Ada Okafor", roles: ["owner"] },
  target: { type: "account", id: "acc_7", name: "Payroll" },
  changes: { before: { plan: "free", seats: 5, password: "old" }, after: { plan: "pro", seats: 5, password: "new" } },
  details: { ticket: "SUP-12" },
  client: { ip: "192.0.2.8", userAgent: "Lynx" },
  sessionId: "s_edit",
  requestId: "req_edit",
  traceId: "ab".repeat(16),
  spanId: "cd".repeat(8),
  attributes: { shard: "north" },
  resource: { "host.name": "web-3" },
};

let collector: TestCollector;

beforeAll(async () => {
  collector = await startCollector();
  await collector.record([
    ...TRAIL,
    EDIT,
    { ...EDIT, tenant: "globex", service: "twin", actor: { name: "Twin" } },
    {
      id: "odd",
      service: "odd",
      action: MARKUP,
      actor: { id: MARKUP, name: `${MARKUP}\u202e` },
      target: { name: "x".repeat(900) },
      error: { message: MARKUP },
      changes: { before: { [MARKUP]: 1 }, after: { [MARKUP]: MARKUP } },
      details: { [MARKUP]: MARKUP },
    },
  ]);
});

const idsWhere = (matches, start = 0) =>
  TRAIL.filter(matches)
    .slice(start, start + 50)
    .map(({ id }) => id);

describe("searching", () => {
  it("shows the matching events as sentences with their totals, and keeps the search in the URL", async () => {
    const page = await openViewer(collector);
    await searchFor(page, "action:user.* actor:u_2");
    const matches = ({ action, actor }) => action === "user.login" && actor.id === "u_2";
    await expect.poll(() => idsOf(page)).toEqual(idsWhere(matches));
    const all = TRAIL.filter(matches);
    const failed = all.filter(({ outcome }) => outcome === "failure").length;
    const rate = Math.floor(((all.length - failed) / all.length) * 1000) / 10;
    await expect
      .poll(() => totalsOf(page))
      .toContain(`${all.length} events ${all.length - failed} succeeded ${failed} failed ${rate}% success rate`);
    expect(await rowsOf(page).allInnerTexts()).toContainEqual(expect.stringContaining("Jonas Berg failed to log in"));

    await page.reload();
    await expect.poll(() => idsOf(page)).toEqual(idsWhere(matches));
    await page.goBack();
    await expect.poll(() => page.getByRole("searchbox").inputValue()).toBe("");
  });

  it("narrows by a facet, widens by a second click, and leaves one out", async () => {
    const page = await openViewer(collector, APP);
    await page.getByRole("link", { name: /^invoice\.pay/ }).click();
    await expect.poll(() => idsOf(page)).toEqual(idsWhere(({ action }) => action === "invoice.pay"));
    const ada = page.getByRole("region", { name: "Top actors" }).getByRole("link", { name: /^Ada Okafor/ });
    await ada.click();
    expect(viewOf(page).filter).toBe("service:app action:invoice.pay actor:u_1");
    await page.getByRole("link", { name: /^invoice\.pay/ }).click();
    await expect.poll(() => idsOf(page)).toEqual(idsWhere(({ actor }) => actor.id === "u_1"));

    await page.getByRole("link", { name: /^document\.view/ }).hover();
    await page.getByRole("link", { name: "Leave out document.view" }).click();
    await expect
      .poll(() => idsOf(page))
      .toEqual(idsWhere(({ actor, action }) => actor.id === "u_1" && action !== "document.view"));
  });

  it("says what is wrong with a search, and when nothing matches", async () => {
    const page = await openViewer(collector, { filter: "acter:u_1" });
    expect(await page.getByRole("alert").innerText()).toMatch(/^There is no field "acter".*nearest is actor/);
    await expectAccessible(page);
    await searchFor(page, "actor:nobody");
    await page.getByText("No events match").waitFor();
    await expectAccessible(page);
  });

  it("pages to older events and back, also after a reload", async () => {
    const page = await openViewer(collector, APP);
    const expectPage = (number) => expect.poll(() => idsOf(page)).toEqual(idsWhere(Boolean, number * 50));
    for (const number of [1, 2]) {
      await button(page, "Older").click();
      await expectPage(number);
    }
    await page.reload();
    for (const number of [1, 0]) {
      await button(page, "Newer").click();
      await expectPage(number);
    }
    expect(await button(page, "Newer").isDisabled()).toBe(true);
  });

  it("exports the whole of the current search, and shows a refusal", async () => {
    const since = "2026-03-06T00:00:00Z";
    const page = await openViewer(collector, { ...APP, since });
    const save = async () => {
      await button(page, "Export").click();
      await button(page, "CSV").click();
    };
    const file = await download(page, save);
    const expected = TRAIL.filter(({ time }) => time >= since).map(({ id }) => id);
    expect(expected.length).toBeGreaterThan(50);
    expect(file.name).toMatch(/^audit-.*\.csv$/);
    expect(parse(readFileSync(file.path), { columns: true, bom: true }).map(({ id }) => id)).toEqual(
      expected.reverse(),
    );

    await page.goto(`${collector.url}/?since=never`);
    await save();
    await page.locator(".note", { hasText: "since" }).waitFor();
  });
});

describe("time", () => {
  const within =
    ({ since, until }) =>
    ({ time }) =>
      Date.parse(time) >= Date.parse(since) && Date.parse(time) < Date.parse(until);

  it("zooms to the bars that are dragged over, and out again", async () => {
    const page = await openViewer(collector, { ...APP, since: "2026-03-04", until: "2026-03-11" });
    const { x, y, width } = await page.getByRole("slider").boundingBox();
    await page.mouse.move(x + (width * 4) / 7 - 3, y + 20);
    await page.mouse.down();
    await page.mouse.move(x + (width * 2) / 7 + 3, y + 20, { steps: 4 });
    await page.mouse.up();

    const range = { since: "2026-03-06T00:00:00Z", until: "2026-03-08T00:00:00Z" };
    expect(viewOf(page)).toMatchObject(range);
    await expect.poll(() => idsOf(page)).toEqual(idsWhere(within(range)));
    await expect.poll(() => totalsOf(page)).toMatch(new RegExp(`^${TRAIL.filter(within(range)).length} events`));
    await page.getByRole("link", { name: "Show all time" }).click();
    await expect.poll(() => idsOf(page)).toEqual(idsWhere(Boolean));
  });

  it("is shown and entered in the browser's zone, or in UTC", async () => {
    const page = await openViewer(collector, { filter: "service:admin" });
    const list = () => page.getByRole("region", { name: "Events" }).innerText();
    await expect.poll(list).toMatch(/2 February 2026.*05:30:00/s);

    await button(page, /^Time range/).click();
    await page.getByLabel(/^From/).fill("2026-02-02T05:00");
    await expectAccessible(page);
    await button(page, "Apply").click();
    expect(viewOf(page).since).toBe("2026-02-01T20:00:00Z");

    await button(page, "UTC").click();
    await expect.poll(list).toMatch(/1 February 2026.*20:30:00/s);
    await button(page, /^Time range/).click();
    await button(page, "Last hour").click();
    expect(viewOf(page)).toMatchObject({ since: "1h", zone: "utc" });
  });
});

describe("an event's panel", () => {
  const EDIT_VIEW = { event: EDIT.id, eventTenant: "acme", eventTime: EDIT.time };

  it("shows every field, the diff, the JSON, and a seal whose proof checks offline", async () => {
    const page = await openViewer(collector, { filter: "service:admin" });
    await rowsOf(page).click();
    const panel = page.getByRole("dialog");
    await panel.getByText("The seal checks.").waitFor();
    const [stored] = await collector.events({ service: "admin" });
    const leaves = (value) => (typeof value === "object" ? Object.values(value).flatMap(leaves) : [String(value)]);
    const { changes, outcome, ...fields } = stored;
    const text = await panel.innerText();
    for (const value of leaves(fields)) expect(text).toContain(value);

    const diff = () =>
      panel
        .locator("tbody tr")
        .evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent)));
    const secret = JSON.stringify(changes.after.password);
    expect(await diff()).toEqual([
      ["plan", '"free"', '"pro"'],
      ["password", secret, secret],
    ]);
    await button(page, "Show 1 unchanged field").click();
    await expect.poll(diff).toContainEqual(["seats", "5", "5"]);
    await expectAccessible(page);

    await button(page, "JSON").click();
    await page.reload();
    expect(JSON.parse(await panel.locator("pre").innerText())).toEqual(stored);
    const proof = await download(page, () => button(page, "Save proof").click());
    const key = (await collector.request("/api/v1/keys")).body.current;
    expect((await collector.cli(["verify", "--proof", proof.path, "--key", key])).code).toBe(0);
  });

  it("opens from a link to an event that is not listed, though another tenant has its id", async () => {
    const page = await openViewer(collector, { ...APP, ...EDIT_VIEW, eventTenant: "globex" });
    expect(await page.getByRole("dialog").getByRole("heading", { level: 2 }).innerText()).toMatch(/^Twin updated/);
    await page.goto(`${collector.url}/?event=gone`);
    await page.getByText("No such event").waitFor();
  });

  it("leads in one click to everything related", async () => {
    const page = await openViewer(collector, { filter: "service:admin", until: "2026-02-03", ...EDIT_VIEW });
    for (const [name, filter] of Object.entries({
      "by this actor": "actor:u_1",
      "on this target": "target.type:account target:acc_7",
      "from this address": "ip:192.0.2.8",
      "in this session": "sessionId:s_edit",
      "in this request": "requestId:req_edit",
      "in this trace": `traceId:${EDIT.traceId}`,
    })) {
      await page.getByRole("link", { name }).click();
      expect(viewOf(page)).toEqual({ filter });
      const { total } = await collector.stats({ filter });
      expect(total).toBeGreaterThan(1);
      await expect.poll(() => totalsOf(page)).toMatch(new RegExp(`^${total} events`));
      await page.goBack();
    }
  });

  it("shows markup as text, and searches for it as text", async () => {
    const page = await openViewer(collector, { filter: "service:odd", event: "odd" });
    await page.getByText("The seal checks.").waitFor();
    expect(await rowsOf(page).innerText()).toContain(`${MARKUP}\\u202e`);
    expect(await page.locator("main img").count()).toBe(0);
    await expectAccessible(page);
    await page.getByRole("link", { name: "by this actor" }).click();
    await page.reload();
    await expect.poll(() => idsOf(page)).toEqual(["odd"]);
  });
});

describe("live tail", () => {
  it("adds the events that match as they arrive, and goes on after the collector restarts", async () => {
    const page = await openViewer(collector, { filter: "service:live" });
    await button(page, "Live").click();
    await page.locator(".dot.on").waitFor();
    await collector.record([
      { id: "other", action: "job.run", service: "elsewhere" },
      { id: "first", action: "job.run", service: "live" },
    ]);
    await expect.poll(() => idsOf(page)).toEqual(["first"]);
    await expect.poll(() => totalsOf(page)).toMatch(/^1 event /);

    await collector.stop();
    await button(page, "Connecting…").waitFor();
    collector = await collector.startAgain();
    await collector.record({ id: "second", action: "job.run", service: "live" });
    await expect.poll(() => idsOf(page)).toEqual(["second", "first"]);
    await button(page, "Live").click();
    expect(viewOf(page)).toEqual({ filter: "service:live" });
  });
});

describe("the page", () => {
  it("shows that it is loading, then why it failed, and recovers", async () => {
    const page = await openViewer(collector, APP);
    const held = [];
    await page.route("**/api/v1/events?*", (route) => held.push(route));
    await page.reload();
    await page.getByRole("status", { name: "Loading the events" }).waitFor();
    await expect.poll(() => held.length).toBe(1);
    await held[0].abort();
    await page.getByText("The collector does not answer").waitFor();
    await expectAccessible(page);

    await page.unrouteAll();
    await button(page, "Try again").click();
    await expect.poll(() => idsOf(page)).toEqual(idsWhere(Boolean));
  });

  it("works by keyboard alone", async () => {
    const page = await openViewer(collector);
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    await rowsOf(page).first().waitFor();
    await press("/");
    await page.keyboard.type(APP.filter);
    await press("Enter", "Escape");
    await expect.poll(() => idsOf(page)).toEqual(idsWhere(Boolean));

    await press("j", "j", "Enter");
    await page.getByRole("dialog").waitFor();
    await press("j");
    expect(viewOf(page).event).toBe(TRAIL[2].id);
    await press("Escape");
    expect(await page.evaluate(() => document.activeElement.href)).toContain(`event=${TRAIL[2].id}&`);
    await press("n");
    await expect.poll(() => idsOf(page)).toEqual(idsWhere(Boolean, 50));

    const { series, intervalMillis, total } = await collector.stats(APP);
    await expect.poll(() => totalsOf(page)).toMatch(new RegExp(`^${total} events`));
    await page.getByRole("slider").focus();
    await press("Home", "Shift+ArrowRight", "Enter");
    const { since, until } = viewOf(page);
    const start = Date.parse(series[0].time);
    expect([since, until].map(Date.parse)).toEqual([start, start + 2 * intervalMillis]);
  });

  it("is light or dark as the system is, until one is chosen", async () => {
    const page = await openViewer(collector, APP, { colorScheme: "dark" });
    const brightness = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)));
    expect(await brightness()).toBeLessThan(50);
    await button(page, "Search syntax and keys").click();
    await expectAccessible(page);
    await page.emulateMedia({ colorScheme: "dark" });
    await button(page, "Account and theme").click();
    await button(page, "Light").click();
    await page.goto(collector.url);
    await expect.poll(brightness).toBeGreaterThan(200);
  });

  it("fits a phone, with the panel over the list", async () => {
    const page = await openViewer(collector, { filter: "service:(admin OR odd)" }, PHONE);
    await expectAccessible(page);
    await rowsOf(page).first().tap();
    await page.getByText("The seal checks.").waitFor();
    expect(await page.getByRole("dialog").evaluate((panel) => [panel.offsetWidth, panel.scrollWidth])).toEqual([
      360, 360,
    ]);
    await expectAccessible(page);
    await button(page, "Close").tap();
    await page.getByRole("slider").tap();
    expect(viewOf(page)).toHaveProperty("until");
  });
});
