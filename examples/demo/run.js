// `npm run demo`: a collector on a scratch directory, an example service that sends it events, and some visitors.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { createAuditClient } from "otel-audit/sdk";
import { signUpVisitors } from "./visitors.js";

const COLLECTOR = fileURLToPath(new URL("../../dist/collector/cli/bin.cjs", import.meta.url));
const SERVICE = fileURLToPath(new URL("../tenant-settings/server.js", import.meta.url));

const scratch = mkdtempSync(join(tmpdir(), "otel-audit-demo-"));
const children = [];
const stopping = new AbortController();
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => stopping.abort());
process.stdout.on("error", () => stopping.abort());

try {
  await run();
} catch (error) {
  if (!stopping.signal.aborted) {
    console.error(`The demo failed: ${error.message}`);
    process.exitCode = 1;
  }
} finally {
  await Promise.all(children.map((child) => child.kill() && once(child, "exit")));
  rmSync(scratch, { recursive: true, force: true });
}

async function run() {
  const data = join(scratch, "data");
  const url = await start([COLLECTOR, "start", "--data", data, "--port", "0", "--grpc-port", "0"]);
  const tokenFile = join(data, "admin-token");
  const client = createAuditClient({ url, token: readFileSync(tokenFile, "utf8") });
  const { token } = await client.createToken({ name: "demo service", role: "ingest" });
  const serviceUrl = await start([SERVICE], { PORT: "0", AUDIT_URL: url, AUDIT_TOKEN: token, XDG_STATE_HOME: scratch });
  const link = await client.createViewerLink({ allTenants: true, role: "admin" });

  console.log(`Collector    ${url}\nService      ${serviceUrl} (examples/tenant-settings)\nAdmin token  ${tokenFile}`);
  console.log(
    `Viewer       ${link.url}\n\nEvents appear here as they are stored. Ctrl-C stops the demo and removes its data.\n`,
  );

  const visit = await signUpVisitors(serviceUrl);
  await Promise.all([printEvents(client), keepVisiting(visit)]);
}

async function keepVisiting(visit) {
  for (;;) {
    await visit();
    await sleep(1000, undefined, { signal: stopping.signal });
  }
}

async function printEvents(client) {
  for (let offset = 0; ; await sleep(500, undefined, { signal: stopping.signal })) {
    for await (const event of client.list({ service: "tenant-settings", order: "asc", offset })) {
      const { time, tenant, actor, action, outcome, changes } = event;
      const changed = changes?.changed?.map((path) => `${path}: ${changes.before[path]} → ${changes.after[path]}`);
      console.log(
        time.slice(11, 19),
        tenant.padEnd(8),
        actor.email.padEnd(21),
        action.padEnd(14),
        outcome,
        ...(changed ?? []),
      );
      offset++;
    }
  }
}

/** Starts a program without the user's own audit settings, and gives the URL that it says it listens on. */
function start(args, env = {}) {
  const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(AUDIT|OTEL)_/.test(name)));
  const child = spawn(process.execPath, args, { cwd: scratch, env: { ...inherited, ...env } });
  children.push(child);
  return new Promise((resolve, reject) => {
    let output = "";
    const read = (text) => {
      output += text;
      const url = /listening on (\S+)\s/i.exec(output)?.[1];
      if (url) resolve(url);
    };
    child.stdout.on("data", read);
    child.stderr.on("data", read);
    child.on("close", () => reject(new Error(output.trim())));
  });
}
