// An application under test. It records as many events as its orders allow, and writes down each id that `record`
// returned and each error that it was told of. A later life of the same application goes on where this one died.
import { subscribe } from "node:diagnostics_channel";
import { fstatSync, openSync, readFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { createAuditLogger } from "../../dist/sdk/src/index.js";

const ACTIONS = ["order.create", "order.pay", "order.ship", "order.refund", "order.view"];
const BURST = 100;

const { books, lineBytes, logger, isImpatient, padding } = JSON.parse(process.argv[2]);
const recorded = openSync(join(books, "recorded"), "a");
const errors = openSync(join(books, "errors"), "a");
const readOrders = () => JSON.parse(readFileSync(join(books, "orders"), "utf8"));

const audit = createAuditLogger({
  ...logger,
  onError: ({ code, lost, eventId, message }) =>
    writeSync(errors, `${JSON.stringify({ code, lost, eventId, message })}\n`),
});

// The collector has stored a batch, and the SDK has not yet struck it from the spool.
subscribe("http.client.response.finish", ({ response }) => {
  if (response.statusCode === 200 && readOrders().dieAtAnswer) process.kill(process.pid, "SIGKILL");
});

if (isImpatient) setInterval(() => audit.flush({ timeoutMillis: 500 }).catch(() => {}), 500).unref();

let count = fstatSync(recorded).size / lineBytes;
for (let orders = readOrders(); count < orders.upTo || !orders.finish; orders = readOrders()) {
  const end = Math.min(orders.upTo, count + BURST);
  for (; count < end; count++) {
    writeSync(recorded, `${audit.record(eventNumber(count)).padEnd(lineBytes - 1)}\n`);
  }
  if (orders.dieAtRecord && count >= orders.dieAtRecord) process.kill(process.pid, "SIGKILL");
  await sleep(10);
}
await audit.flush({ timeoutMillis: 1_800_000 });
await audit.shutdown();

function eventNumber(number) {
  return {
    action: ACTIONS[number % ACTIONS.length],
    outcome: number % 7 === 0 ? "failure" : "success",
    actor: { id: `u_${number % 9}` },
    target: { type: "order", id: String(number) },
    tenant: `tenant-${number % 3}`,
    details: padding ? { padding: crypto.getRandomValues(Buffer.alloc(padding)).toString("hex") } : { number },
  };
}
