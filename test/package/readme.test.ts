// The README's commands, word for word, on a clean clone. It needs the default ports, 4317 and 4318, to be free.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { ROOT } from "../support/collector.js";
import { commitWorkingTree, install, run, USER_ENV } from "./install.js";

const README = readFileSync(join(ROOT, "README.md"), "utf8");
const blocks = (language) =>
  [...README.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "gs"))].map(([, text]) => text);

test("the README takes a new user to a stored event, by curl and by the SDK", { timeout: 900_000 }, async () => {
  const cwd = commitWorkingTree();
  const [start, firstEvent, prepareService] = blocks("sh");
  const shell = async (script) => (await run("sh", ["-ec", script], { cwd })).stdout;

  const collector = spawn("sh", ["-c", start], { cwd, env: USER_ENV, detached: true });
  const closed = once(collector, "close");
  onTestFinished(async () => {
    if (collector.exitCode === null) process.kill(-collector.pid, "SIGINT");
    await closed;
  });
  let printed = "";
  await new Promise((resolve, reject) => {
    for (const stream of [collector.stdout, collector.stderr]) {
      stream.on("data", (text) => {
        printed += text;
        if (printed.includes("Record a first event")) resolve(undefined);
      });
    }
    closed.then(() => reject(new Error(printed)));
  });
  expect(printed).toContain("This link signs you in");
  expect(await shell(firstEvent)).toMatch(/"stored":1.*u_1.*Verified \d+ events/s);

  const token = (await shell(prepareService)).trim().split("\n").at(-1);
  const application = await install([join(cwd, /\/path\/to\/(\S+\.tgz)/.exec(README)[1])]);
  writeFileSync(join(application, "main.mjs"), blocks("js")[0]);
  await run("node", ["main.mjs"], { cwd: application, env: { AUDIT_TOKEN: token, XDG_STATE_HOME: application } });
  expect(await shell("npx otel-audit events --service billing")).toMatch(/key\.revoke.*invoice\.void/s);
});
