import { once } from "node:events";
import { createServer } from "node:http";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { startCollector, type TestCollector } from "../support/collector.js";
import { queryStopped } from "../support/stopped-store.js";
import { button, expectAccessible, linkTo, newPage, openViewer } from "./viewer.js";

const brokenReceiver = createServer((_request, response) => response.writeHead(500).end());

let collector: TestCollector;

beforeAll(async () => {
  await once(brokenReceiver.listen(0, "127.0.0.1"), "listening");
  const exporters = {
    clickhouse: { ttl_rules: [{ action: "invoice.*", ttl: "7y" }] },
    file: { filter: "action:invoice.*" },
    "webhook/siem": {
      endpoint: `http://127.0.0.1:${brokenReceiver.address().port}/`,
      secret: `whsec_${Buffer.alloc(32, 1).toString("base64")}`,
      start_at: "beginning",
    },
  };
  collector = await startCollector({ config: { exporters } });
  await collector.record({ id: "paid", time: "2026-01-01T00:00:00Z", action: "invoice.pay", actor: { id: "u_1" } });
});

afterAll(() => brokenReceiver.close());

const rowText = async (page, text) => (await page.getByRole("row", { name: text }).innerText()).replace(/\s+/g, " ");

describe("an admin", () => {
  it("creates a token that works, and revokes it", async () => {
    const page = await openViewer(collector, { page: "tokens" });
    await button(page, "New token").click();
    await page.getByLabel("Name").fill("support desk");
    await page.getByLabel("Role").selectOption("read");
    await page.getByLabel("Tenant").fill("acme");
    await expectAccessible(page);
    await button(page, "Create token").click();
    const token = await page.locator("pre").innerText();
    expect((await collector.request("/api/v1/me", { token })).body).toMatchObject({ role: "read", tenant: "acme" });

    await button(page.getByRole("row", { name: "support desk" }), "Revoke").click();
    await expectAccessible(page);
    await button(page, "Revoke this token").click();
    await expect.poll(() => rowText(page, "support desk")).toContain("revoked");
    expect((await collector.request("/api/v1/me", { token })).status).toBe(401);
  });

  it("is signed out once the session's token is revoked", async () => {
    const { body } = await collector.request("/api/v1/tokens", { body: { name: "leaver", role: "admin" } });
    const page = await newPage();
    await page.goto((await collector.cli(["viewer"], { env: { AUDIT_TOKEN: body.token } })).stdout.trim());
    await page.getByRole("link", { name: "Tokens" }).click();
    await button(page.getByRole("row", { name: "leaver" }), "Revoke").click();
    await button(page, "Revoke this token").click();
    await page.getByText("Your session has ended.").waitFor();
  });

  it("sees the rules of retention with their counts", async () => {
    const page = await openViewer(collector, { page: "retention" });
    expect(await rowText(page, "invoice.*")).toMatch(/7 years .* 1$/);
    await expectAccessible(page);
  });

  it("sees a rejected record with its reason", async () => {
    const page = await openViewer(collector, { page: "rejected" });
    await page.getByText("Nothing was rejected").waitFor();
    await collector.request("/api/v1/events", {
      body: { id: "paid", time: "2026-01-01T00:00:00Z", action: "a.other" },
    });
    await page.reload();
    await page.getByText("with other content").click();
    expect(JSON.parse(await page.locator("pre").innerText())).toMatchObject({ id: "paid", action: "a.other" });
    await expectAccessible(page);
  });

  it("sees which output is up to date and which is failing, also on a phone", async () => {
    const page = await openViewer(collector, { page: "outputs" });
    await expect.poll(() => rowText(page, "webhook/siem")).toMatch(/failing .*500/);
    await expect.poll(() => rowText(page, "action:invoice.*")).toMatch(/up to date .* 1 none$/);
    await expectAccessible(page);
    await page.setViewportSize({ width: 360, height: 740 });
    await expectAccessible(page);
  });

  it("of one tenant is offered only that tenant's pages", async () => {
    const page = await newPage();
    await page.goto(await linkTo(collector, { tenant: "acme", role: "admin" }));
    const pages = page.getByRole("navigation", { name: "Pages" }).getByRole("link");
    await expect.poll(() => pages.allInnerTexts()).toEqual(["Events", "Rejected", "Tokens"]);
  });

  it("verifies the trail, and is shown an event that was altered behind the collector's back", async () => {
    const page = await openViewer(collector, { page: "integrity" });
    await page.getByText("Not verified yet").waitFor();
    await button(page, "Verify now").click();
    await page.getByRole("heading", { name: "The trail is intact" }).waitFor();
    await expectAccessible(page);

    await collector.stop();
    await queryStopped(collector.data, "ALTER TABLE audit.records UPDATE summary = 'forged' WHERE id = 'paid'");
    collector = await collector.startAgain();
    await button(page, "Verify now").click();
    await page.getByRole("heading", { name: "The trail does not verify" }).waitFor();
    await page.getByRole("row", { name: "events_altered" }).waitFor();
    await expectAccessible(page);

    await page.goto(`${collector.url}/?event=paid`);
    await page.getByText("The seal does not check.").waitFor();
    await expectAccessible(page);
  });
});
