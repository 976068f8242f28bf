import { execFile } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { startCollector, type TestCollector } from "../support/collector.js";
import { button, download, expectAccessible, idsOf, linkTo, newPage, rowsOf, searchFor } from "./viewer.js";

/** A customer's settings page, which frames the link in its query. */
const saas = createServer((request, response) => {
  const link = new URL(request.url, "http://localhost").searchParams.get("link");
  response.setHeader("content-type", "text/html");
  response.end(`<script>addEventListener("message", ({ data }) => (document.title = data.type))</script>
    <iframe src="${link}" width="1200" height="800"></iframe>`);
});

let collector: TestCollector;

beforeAll(async () => {
  await once(saas.listen(0, "127.0.0.1"), "listening");
  const viewer = { frame_ancestors: [`http://localhost:${saas.address().port}`] };
  collector = await startCollector({ config: { extensions: { viewer } }, env: { npm_lifecycle_event: "start" } });
});

afterAll(() => saas.close());

describe("signing in", () => {
  it("by the printed link leads to an empty trail, whose command sends the first event", async () => {
    const [link, code] = /http\S+#code=(\S+)/.exec(collector.output.stdout);
    const page = await newPage();
    await page.goto(link);
    await page.getByRole("heading", { name: "Send your first event" }).waitFor();
    expect(page.url()).toBe(`${collector.url}/`);
    const { entries } = await (await page.context().newCDPSession(page)).send("Page.getNavigationHistory");
    expect(entries.map(({ url }) => url).join()).not.toContain(code);
    await expectAccessible(page);

    const env = { PATH: process.env.PATH, AUDIT_TOKEN: collector.adminToken };
    await promisify(execFile)("sh", ["-c", await page.locator("pre").innerText()], { env });
    await page.getByRole("link", { name: /Ada logged in/ }).waitFor();
    await page.getByRole("heading", { name: "Send your first event" }).waitFor({ state: "detached" });

    const other = await newPage();
    await other.goto(link);
    await other.getByText("expired or was already used").waitFor();
  });

  it("by a token keeps a session and not the token, until sign-out", async () => {
    const token = await collector.createToken({ role: "read" });
    const page = await newPage();
    const signIn = async (secret) => {
      await page.getByLabel("A read or admin token").fill(secret);
      await button(page, "Sign in").click();
    };
    await page.goto(`${collector.url}/?filter=action:server.start`);
    await signIn("oat_wrong");
    expect(await page.getByRole("alert").innerText()).toContain("not known");
    await expectAccessible(page);

    await signIn(token);
    await expect.poll(() => rowsOf(page).count()).toBe(1);
    expect(await page.getByRole("link", { name: "Tokens" }).count()).toBe(0);
    const [session, ...more] = await page.evaluate(() => Object.values(localStorage));
    expect(more).toEqual([]);
    expect(session).not.toBe(token);
    expect((await collector.request("/api/v1/me", { token: session })).status).toBe(200);

    await button(page, "Account and theme").click();
    await button(page, "Sign out").click();
    await button(page, "Sign in").waitFor();
    expect((await collector.request("/api/v1/me", { token: session })).status).toBe(401);
  });

  it("is not needed where authentication is off", async () => {
    const open = await startCollector({ args: ["--no-auth"] });
    const page = await newPage();
    await page.goto(open.url);
    await page.getByRole("link", { name: /started without authentication/ }).waitFor();
    await button(page, "Export").click();
    const file = await download(page, () => button(page, "JSON Lines").click());
    expect(readFileSync(file.path, "utf8")).toContain("server.start_no_auth");
    await open.stop();
  });
});

describe("a tenant's link in a frame", () => {
  beforeAll(() =>
    collector.record(["acme", "globex"].map((tenant) => ({ id: `of-${tenant}`, action: "user.login", tenant }))),
  );

  async function frameIn(page, link, host = "localhost") {
    await page.goto(`http://${host}:${saas.address().port}/?${new URLSearchParams({ link })}`);
    return (await page.waitForSelector("iframe")).contentFrame();
  }

  it("shows, follows and exports that tenant's events alone", async () => {
    const page = await newPage();
    const frame = await frameIn(page, await linkTo(collector, { tenant: "acme" }));
    await expect.poll(() => idsOf(frame)).toEqual(["of-acme"]);
    expect(await frame.getByRole("navigation", { name: "Pages" }).count()).toBe(0);

    await searchFor(frame, "tenant:globex");
    await frame.getByText("No events match").waitFor();
    await searchFor(frame, "tenant:globex OR tenant:acme");
    await button(frame, "Live").click();
    await collector.record(
      ["acme", "globex"].map((tenant) => ({ id: `new-${tenant}`, action: "user.logout", tenant })),
    );
    await expect.poll(() => idsOf(frame)).toEqual(["new-acme", "of-acme"]);

    await button(frame, "Export").click();
    const exported = readFileSync((await download(page, () => button(frame, "JSON Lines").click())).path, "utf8");
    expect(
      exported
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line).id),
    ).toEqual(["of-acme", "new-acme"]);
    await rowsOf(frame).last().click();
    await frame.getByText("The seal checks.").waitFor();
  });

  it("never falls back on the last customer's session, and tells the page around it", async () => {
    const page = await newPage();
    const link = await linkTo(collector, { tenant: "globex" });
    await rowsOf(await frameIn(page, link))
      .first()
      .waitFor();
    const frame = await frameIn(page, link);
    await frame.getByText("has expired").waitFor();
    await expect.poll(() => page.title()).toBe("otel-audit:signed-out");
  });

  it("is refused on an origin that is not listed", async () => {
    const page = await newPage();
    const refusal = page.waitForEvent("console", (message) => message.text().includes("frame-ancestors"));
    const frame = await frameIn(page, await linkTo(collector, { tenant: "acme" }), "127.0.0.1");
    await refusal;
    expect(await frame.locator("#app").count()).toBe(0);
  });
});
