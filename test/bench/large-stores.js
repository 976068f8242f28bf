// Fills stores with tens of millions of events. A base goes in by each target's own ingest, and SQL then copies it to
// other times under new ids. Stores are kept, so that with --directory a second run starts from them.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { encodeAhead, feed, using } from "./feed.js";
import { startEngineFront } from "./targets/front.js";
import { startOurs } from "./targets/ours.js";
import { COLUMN_NAMES, CREATE_INDEXES, DROP_INDEXES, startPostgres } from "./targets/postgres.js";
import { startStock } from "./targets/stock.js";
import { SPACING_MILLIS } from "./workload.js";

/** The first 20 copies follow the base and end now. Further ones go before it. */
const FORWARD_COPIES = 20;

export function planStores(directory, base) {
  const file = join(directory, `plan-${base}.json`);
  if (!existsSync(file)) writeFileSync(file, String(Date.now() - FORWARD_COPIES * base * SPACING_MILLIS));
  const start = Number(readFileSync(file, "utf8"));
  const timeOf = (index) => start + index * SPACING_MILLIS;
  const shiftOf = (copy) => (copy < FORWARD_COPIES ? copy : FORWARD_COPIES - 1 - copy) * base * SPACING_MILLIS;

  /** Gives the folder of a store of `copies` times the base, and fills it where it holds fewer. */
  async function fill(name, kind, copies) {
    const folder = join(directory, `${name}-${base}`);
    mkdirSync(folder, { recursive: true });
    const held = await using(KINDS[kind].start(folder), async (target) => {
      if ((await target.count()) === 0) await feed(target, encodeAhead(target, { count: base, timeOf }), base);
      return Math.floor((await target.count()) / base);
    });
    const shifts = Array.from({ length: Math.max(0, copies - held) }, (_, index) => shiftOf(held + index));
    if (shifts.length > 0) await KINDS[kind].copy(folder, shifts, [timeOf(0), timeOf(base - 1)]);
    console.error(`  ${name} holds ${Math.max(held, copies) * base} events`);
    return folder;
  }
  return { base, timeOf, fill };
}

const KINDS = {
  ours: { start: startOurs, copy: copyOurs },
  A: { start: startStock, copy: copyStock },
  B: { start: startPostgres, copy: copyPostgres },
};

const between = (column, [first, last]) =>
  `${column} BETWEEN fromUnixTimestamp64Milli(${first}) AND fromUnixTimestamp64Milli(${last})`;
const rehash = (value, shift, digits) => `left(lower(hex(sipHash128(${value}, ${shift}))), ${digits})`;
const newId = (value, shift) => `concat(left(${value}, 24), ${rehash(value, shift, 12)})`;
const newRequestId = (value, shift) => `concat('req_', ${rehash(value, shift, 16)})`;

function copyInEngine(folder, statements) {
  return using(startEngineFront(folder), async (front) => {
    for (const statement of statements) await front.sql(`${statement} SETTINGS prefer_column_name_to_alias = 1`);
    await front.mergesDone();
  });
}

/** The copies are received when they happen, so they spread over partitions as a real trail does. They have no seals. */
function copyOurs(folder, shifts, range) {
  const statements = shifts.map((shift) => {
    const time = `addMilliseconds(time, ${shift})`;
    return `INSERT INTO audit.records SELECT * REPLACE (
      ${time} AS time, ${time} AS received_at, addDays(toDateTime(${time}), 365) AS expires_at, 'copy' AS chain,
      ${newId("id", shift)} AS id, ${newRequestId("request_id", shift)} AS request_id, ${rehash("trace_id", shift, 32)} AS trace_id)
      FROM (SELECT * FROM audit.records WHERE kind = 'event' AND environment = 'production' AND ${between("time", range)})`;
  });
  return copyInEngine(join(folder, "data", "clickhouse"), statements);
}

function copyStock(folder, shifts, range) {
  const statements = shifts.map((shift) => {
    const id = newId("LogAttributes['audit.record.id']", shift);
    const requestId = newRequestId("LogAttributes['audit.request.id']", shift);
    return `INSERT INTO otel.otel_logs SELECT * REPLACE (
      addMilliseconds(Timestamp, ${shift}) AS Timestamp, ${rehash("TraceId", shift, 32)} AS TraceId,
      mapUpdate(LogAttributes, map('audit.record.id', ${id}, 'log.record.uid', ${id}, 'audit.request.id', ${requestId})) AS LogAttributes)
      FROM (SELECT * FROM otel.otel_logs WHERE ${between("Timestamp", range)})`;
  });
  return copyInEngine(join(folder, "engine"), statements);
}

function copyPostgres(folder, shifts, [first, last]) {
  const replaced = {
    id: "md5(id::text || shift)::uuid",
    time: "time + shift * interval '1 millisecond'",
    request_id: "'req_' || left(md5(request_id || shift), 16)",
    trace_id: "md5(trace_id || shift)",
  };
  return using(startPostgres(folder), async ({ sql }) => {
    await sql(DROP_INDEXES);
    await sql(`INSERT INTO audit_logs SELECT ${COLUMN_NAMES.map((name) => replaced[name] ?? name)}
      FROM unnest(ARRAY[${shifts}]::bigint[]) AS shift, audit_logs
      WHERE time BETWEEN to_timestamp(${first / 1000}) AND to_timestamp(${last / 1000})`);
    await sql(CREATE_INDEXES);
    await sql("VACUUM ANALYZE audit_logs");
  });
}
