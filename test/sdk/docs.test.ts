import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, scratchDirectory, spawnNode, startCollector } from "../support/collector.js";

const PAGES = ["sdk", "sdk-delivery", "sdk-client", "middleware", "redaction"];

/** The request that a snippet's application is sent, by what the snippet holds. */
const CALLS = {
  auditExpress: `
    const server = app.listen(0, "127.0.0.1");
    await new Promise((resolve) => server.on("listening", resolve));
    await fetch("http://127.0.0.1:" + server.address().port + "/keys/k1", { method: "DELETE" });
    server.close().closeAllConnections();`,
  auditFastify: `await app.inject({ method: "DELETE", url: "/keys/k1" });`,
  auditHono: `await app.request("/keys/k1", { method: "DELETE" });`,
  "const DELETE": `await DELETE(new Request("http://app.example/keys/k1"), { params: { id: "k1" } });`,
};

/** Runs the snippets in turn. The pages take `audit` for granted, and the Worker is called as its runtime would. */
const RUNNER = `
import { createAuditLogger, withAuditContext } from "otel-audit/sdk";
globalThis.audit = createAuditLogger({ service: "docs" });
for (const name of process.argv.slice(2)) {
  await withAuditContext({ environment: name }, async () => {
    const { default: worker } = await import("./" + name + ".mjs");
    await worker?.fetch(new Request("http://app.example"), process.env, { waitUntil() {} });
  });
  await audit.flush();
}`;

function readSnippets(page) {
  const blocks = readFileSync(join(ROOT, `docs/${page}.md`), "utf8").matchAll(/^```js\n(.*?)^```/gms);
  return [...blocks].map(([, code], index) => ({ name: `${page}-${index}`, code }));
}

function makeProject(snippets) {
  const cwd = scratchDirectory();
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules/otel-audit"));
  for (const name of ["express", "fastify", "hono", "zod", "@opentelemetry"]) {
    symlinkSync(join(ROOT, "node_modules", name), join(cwd, "node_modules", name));
  }
  for (const { name, code } of snippets) {
    const call = Object.entries(CALLS).find(([sign]) => code.includes(sign))?.[1] ?? "";
    writeFileSync(join(cwd, `${name}.mjs`), code + call);
  }
  writeFileSync(join(cwd, "run.mjs"), RUNNER);
  return cwd;
}

/** The actions that a snippet says it records, but for those of a test logger or a `catch`. */
function actionsOf(code) {
  if (code.includes("createTestAuditLogger")) return [];
  const calls = code.split("} catch")[0].matchAll(/(?:(?:record|commit|track)\(\{ action: |\.action\()"([^"]+)"/g);
  return [...calls].map(([, action]) => action);
}

test("every snippet in the SDK's pages runs, and what it records is stored", async () => {
  const collector = await startCollector();
  const snippets = PAGES.flatMap(readSnippets);
  const cwd = makeProject(snippets);
  const env = { AUDIT_URL: collector.url, AUDIT_TOKEN: collector.adminToken, XDG_STATE_HOME: cwd };
  const { exited, output } = spawnNode(["run.mjs", ...snippets.map(({ name }) => name)], { cwd, env });
  expect(await exited, output.stderr).toBe(0);
  // An ending process waits only 2 s for a slow collector's answer, and then says so.
  expect(output.stderr.replace(/.*stay in the spool.*\n/g, "")).toBe("");
  expect(output.stdout).toMatch(/u_1 invoice\.void\n.*0 of \d+ failed/s);

  const stored = async () =>
    (await collector.events({ filter: "NOT service:otel-audit" }))
      .map((event) => `${event.environment} ${event.action} ${event.outcome}`)
      .sort();
  const promised = snippets.flatMap(({ name, code }) => actionsOf(code).map((action) => `${name} ${action} success`));
  await expect.poll(stored).toEqual(promised.sort());
});
