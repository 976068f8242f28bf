// Writes test/fixtures/NAME: what this version stores, for every later one to open. Run `npm run build` first.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { launch } from "../test/bench/processes.js";

const BIN = fileURLToPath(new URL("../dist/collector/cli/bin.cjs", import.meta.url));
const TOKEN = "the-admin-token-of-the-fixtures";

const [name] = process.argv.slice(2);
const folder = fileURLToPath(new URL(`../test/fixtures/${name}`, import.meta.url));
if (!name || existsSync(join(folder, "backup.tar"))) throw new Error("Name a new folder: released files never change.");

const FULL_EVENT = {
  id: "full",
  time: "2026-01-31T09:30:00.123456789Z",
  action: "project.update",
  outcome: "failure",
  actor: { id: "u_1", type: "user", name: "Zoë 🔑", email: "u_1@example.com", roles: ["admin", "it's"] },
  target: { type: "project", id: "p_1", name: "tab\tline\nslash\\" },
  tenant: "acme",
  service: "app",
  environment: "production",
  summary: "Every field",
  error: { type: "Conflict", message: "Someone was first" },
  changes: { before: { size: 1 }, after: { size: 2 } },
  details: { nested: [1.5, null, true], password: "hunter2" },
  client: { ip: "203.0.113.7", userAgent: "curl/8" },
  sessionId: "s_1",
  requestId: "r_1",
  traceId: "4bf92f3577b34da6a3ce929d0e0e4736",
  spanId: "00f067aa0ba902b7",
  attributes: { retries: 3 },
  resource: { "host.name": "web-1" },
};

const scratch = mkdtempSync(join(tmpdir(), "otel-audit-fixtures-"));
const exporters = { clickhouse: { ttl: "forever", ttl_rules: [{ action: "page.view", ttl: "2s" }] }, file: {} };
writeFileSync(join(scratch, "otel-config.yaml"), JSON.stringify({ exporters }));
const options = { cwd: scratch, env: { AUDIT_ADMIN_TOKEN: TOKEN } };
const cli = (...words) => execFileSync(process.execPath, [BIN, ...words], options);
const save = (file, content) => writeFileSync(join(folder, file), content);

mkdirSync(folder, { recursive: true });
const collector = launch("the collector", process.execPath, [BIN, "start", "--port", "0"], options);
try {
  const { url } = await collector.ready(() => JSON.parse(readFileSync(join(scratch, "data/address.json"), "utf8")));
  const record = (events) =>
    fetch(`${url}/api/v1/events`, {
      method: "POST",
      headers: { authorization: `Bearer ${TOKEN}`, "content-type": "application/json" },
      body: JSON.stringify(events),
    });

  // An expired event, an erased one and a rotated key, so that every kind of seal is there.
  await record([FULL_EVENT, { action: "page.view" }, { id: "erased", action: "user.login", actor: { id: "u_2" } }]);
  await sleep(4000);
  cli("key", "rotate");
  await record({ id: "last", action: "user.logout", actor: { id: "u_1" } });
  cli("erase", "--actor", "u_2");

  save("keys.txt", cli("key", "list"));
  save("proof.json", cli("proof", "full"));
  save("events.jsonl", cli("export", "--filter", "NOT service:otel-audit"));
  cli("verify", "--save-checkpoint", join(folder, "checkpoint.txt"));
  cli("backup", join(folder, "backup.tar"));
  await collector.stop();
  cpSync(join(scratch, "data/archive"), join(folder, "archive"), { recursive: true });
} finally {
  await collector.stop();
  rmSync(scratch, { recursive: true, force: true });
}
