import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { runCli, scratchDirectory, startCollector, type TestCollector } from "../support/collector.js";
import { hasSamples, SAMPLES } from "../support/samples.js";
import { jsonLines } from "./read.js";

type Answer = [status: number, text: string];
const HANG_UP: Answer = [0, ""];

let collector: TestCollector;
beforeAll(async () => {
  collector = await startCollector();
});

function file(name: string, content: string | Buffer): string {
  const path = join(scratchDirectory(), name);
  writeFileSync(path, content);
  return path;
}

function rows(service: string, count: number): string {
  return jsonLines(
    Array.from({ length: count }, (_, index) => ({ ts: 1709284500 + (index % 1000), action: "a", service })),
  );
}

/** Stands before the collector. `intercept` may answer in its place, before or after passing the request on. */
async function startProxy(intercept: (body: Buffer, forward: () => Promise<Answer>) => Promise<Answer>) {
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    const answer = await intercept(body, async () => {
      const { status, text } = await collector.request("/api/v1/events", {
        body,
        headers: { prefer: "return=minimal" },
      });
      return [status, text];
    });
    if (answer === HANG_UP) response.destroy();
    else response.writeHead(answer[0]).end(answer[1]);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

test.skipIf(!hasSamples)("the Kubernetes sample, imported twice, gives 37 events and 11 failures", async () => {
  const path = join(SAMPLES, "kubernetes-audit.jsonl");
  expect(await collector.cli(["import", path])).toEqual({
    code: 0,
    stderr: "",
    stdout: `${path}: 37 events imported, 0 already there, 0 bad rows.\n`,
  });
  expect(await collector.cli(["import", path])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("0 events imported, 37 already there"),
  });
  expect(await collector.stats({ service: "kubernetes" })).toMatchObject({ total: 37, successful: 26, failed: 11 });
});

test("identical lines stay apart, and a file that was added to and gzipped adds only what is new", async () => {
  const line = rows("twice", 1);
  await collector.cli(["import", file("a.jsonl", line + line)]);
  const again = await collector.cli(["import", "--json"], { input: gzipSync(line + line + line) });
  expect(JSON.parse(again.stdout)).toMatchObject({ file: "standard input", rows: 3, stored: 1, repeated: 2, bad: 0 });
  expect(await collector.events({ service: "twice" })).toHaveLength(3);
});

test("rows without a time are not added twice either", async () => {
  const path = file("untimed.csv", "action,service\na,untimed\na,untimed\n");
  expect((await collector.cli(["import", path, path])).stdout).toMatch(
    /2 events imported.*\n.*0 events imported, 2 already/,
  );
});

test("bad rows are reported with their lines, the rest go in, and the exit code is 2", async () => {
  const path = file(
    "bad.csv",
    "id,date,action,app\nx,2024-03-01,a,bad\ny,01/02/2024,b,bad\nx,2024-03-01,other,bad\nz,1850-01-01,c,bad",
  );
  const { code, stdout, stderr } = await collector.cli(["import", path]);
  expect(code).toBe(2);
  expect(stdout).toContain("1 event imported, 0 already there, 3 bad rows");
  expect(stderr).toMatch(/line 3: the time "01\/02\/2024" is ambiguous.*--date-order/);
  expect(stderr).toMatch(/line 4: Event "x" is stored already/);
  expect(stderr).toMatch(/line 5: .*1900/);

  await collector.cli(["import", path, "--date-order", "dmy"]);
  const times = (await collector.events({ service: "bad" })).map(({ time }) => time.slice(0, 10));
  expect(times).toEqual(["2024-03-01", "2024-02-01"]);
});

test("a file that is missing or cut short makes the exit code 1, and what can be read goes in", async () => {
  const table = `ts,app,action\n${Array.from({ length: 5000 }, (_, index) => `${1709284500 + index},cut,whole\n`).join("")}`;
  const paths = ["missing.csv", file("cut.gz", gzipSync(table).subarray(0, -500)), file("next.jsonl", rows("next", 1))];
  const { code, stderr } = await collector.cli(["import", ...paths]);
  expect(code).toBe(1);
  expect(stderr).toMatch(/missing.csv: there is no such file[\s\S]*cut.gz: the gzip data is damaged or cut short/);
  expect((await collector.stats({ service: "cut" })).actions).toMatchObject([{ action: "whole" }]);
  expect(await collector.events({ service: "next" })).toHaveLength(1);
});

test("--dry-run shows the mapping and first events without secrets or escapes, and sends nothing", async () => {
  const path = file(
    "dry.csv",
    "ts,event_type,app,password,n\x1b[2Jote\n1709284500,user.login,dry,hunter2,\x1b[31m\n,,dry,,\n",
  );
  const { code, stdout, stderr } = await collector.cli(["import", "--dry-run", path]);
  expect(code).toBe(2);
  expect(stdout).toMatch(/action +event_type/);
  expect(stdout).toContain('"action":"user.login"');
  expect(stdout).not.toContain("hunter2");
  expect(stdout).not.toContain("\x1b");
  expect(stderr).toContain("line 3: its action is missing");
  expect(await collector.events({ service: "dry" })).toEqual([]);
});

test("an import that was interrupted is completed by running it again", async () => {
  let requests = 0;
  const url = await startProxy(async (_, forward) => {
    const answer = await forward();
    return ++requests === 1 ? answer : HANG_UP;
  });
  const path = file("long.jsonl", rows("resumed", 6000));
  const broken = await collector.cli(["import", path, "--url", url, "--wait", "0"]);
  expect(broken).toMatchObject({ code: 1, stderr: expect.stringContaining("Import it again") });

  expect(JSON.parse((await collector.cli(["import", path, "--json"])).stdout)).toMatchObject({
    stored: 1000,
    repeated: 5000,
  });
  expect((await collector.stats({ service: "resumed" })).total).toBe(6000);
});

test("a busy collector, a lost answer and a proxy's size limit cost no event and double none", async () => {
  let requests = 0;
  const url = await startProxy(async (body, forward) => {
    if (body.length > 5000) return [413, "<html>too large</html>"];
    if (++requests === 1) return [503, "busy"];
    const answer = await forward();
    return requests === 2 ? HANG_UP : answer;
  });
  expect(await collector.cli(["import", file("a.jsonl", rows("patient", 100)), "--url", url])).toMatchObject({
    code: 0,
  });
  expect((await collector.stats({ service: "patient" })).total).toBe(100);
});

test("a token that may not write stops the import, and a tenant's token is refused other tenants' rows", async () => {
  const path = file("tenants.csv", "ts,action,tenant\n1709284500,a,acme\n1709284500,a,other\n");
  const reader = await collector.cli(["import", path, "--token", await collector.createToken({ role: "read" })]);
  expect(reader).toMatchObject({ code: 1, stdout: "", stderr: expect.stringMatching(/^otel-audit: .*ingest/) });

  const bound = await collector.cli([
    "import",
    path,
    "--token",
    await collector.createToken({ role: "ingest", tenant: "acme" }),
  ]);
  expect(bound).toMatchObject({ code: 2, stderr: expect.stringMatching(/line 3: .*"acme" only/) });
});

test("an array larger than the heap is read to its end", async () => {
  const record = JSON.stringify({ uuid: "u", ts: 1709284500, action: "a", message: "word ".repeat(4000) });
  const path = file("large.json.gz", gzipSync(`{"Records":[${Array(8000).fill(record).join(",")}]}`, { level: 1 }));
  const { code, stdout } = await runCli(["import", "--dry-run", path], {
    env: { NODE_OPTIONS: "--max-old-space-size=96" },
  });
  expect(code).toBe(0);
  expect(stdout).toContain("8,000 events to import");
});
