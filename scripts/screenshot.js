// Makes docs/images/viewer.png from a real collector with made-up events: `npm run screenshot`.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { createAuditClient } from "otel-audit/sdk";
import { launch } from "../test/bench/processes.js";
import { launchChromium } from "../test/browser/chromium.js";
import { sampleTrail } from "../test/browser/sample-trail.js";

const BIN = fileURLToPath(new URL("../dist/collector/cli/bin.cjs", import.meta.url));
const IMAGE = fileURLToPath(new URL("../docs/images/viewer.png", import.meta.url));
const BATCH_SIZE = 500;

const browser = await launchChromium();
const data = mkdtempSync(join(tmpdir(), "otel-audit-screenshot-"));
const flags = ["--data", data, "--port", "0", "--grpc-port", "0"];
const collector = launch("the collector", process.execPath, [BIN, "start", ...flags], { cwd: data, env: {} });
try {
  const { url } = await collector.ready(() => JSON.parse(readFileSync(join(data, "address.json"), "utf8")));
  const token = readFileSync(join(data, "admin-token"), "utf8").trim();
  await fill(url, token);
  const link = await createAuditClient({ url, token }).createViewerLink({ allTenants: true, role: "admin" });
  await photograph(link.url);
  console.log(`Wrote ${IMAGE}`);
} finally {
  await browser.close();
  await collector.stop();
  rmSync(data, { recursive: true, force: true });
}

async function fill(url, token) {
  const events = sampleTrail(Date.now());
  for (let start = 0; start < events.length; start += BATCH_SIZE) {
    const response = await fetch(`${url}/api/v1/events`, {
      method: "POST",
      headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
      body: JSON.stringify(events.slice(start, start + BATCH_SIZE)),
    });
    if (!response.ok) throw new Error(await response.text());
  }
}

async function photograph(link) {
  const page = await browser.newPage({
    viewport: { width: 1440, height: 860 },
    deviceScaleFactor: 1.5,
    timezoneId: "UTC",
  });
  await page.goto(link.replace("#", "?filter=environment:production&since=7d#"));
  await page
    .getByRole("link", { name: /updated project/ })
    .first()
    .click();
  await page.getByText("The seal checks.").waitFor();
  await page.getByRole("slider").waitFor();
  await page.screenshot({ path: IMAGE });
}
