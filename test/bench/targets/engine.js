// Peer C, the limit: the engine alone, inserting ready-made rows into our table. It runs in the benchmark's process.
import { toColumnTime, toExpiry } from "../../../dist/collector/store/column-time.js";
import { openEmbeddedEngine } from "../../../dist/collector/store/embedded/engine.js";
import { migrate } from "../../../dist/collector/store/migrate.js";
import { COLUMNS, encodeContent, encodeRow, toContent } from "../../../dist/collector/store/row.js";
import { raw } from "../../../dist/collector/store/sql.js";
import { resourceOf } from "../otlp.js";

export async function startEngineAlone(directory) {
  const engine = await openEmbeddedEngine(directory, "audit");
  await migrate(engine);
  let sequence = 0;

  function encode(events) {
    const now = Date.now();
    const commit = { kind: "event", chain: "bench", sequence: ++sequence, token_id: "bench", erased: false, seal: "" };
    const times = { received_at: toColumnTime(now, 3), expires_at: toExpiry(now, 365 * 86_400_000) };
    const lines = events.map((event, position) => {
      const envelope = { ...commit, ...times, position, time: toColumnTime(Date.parse(event.time), 9) };
      return `${encodeRow(envelope, encodeContent(toContent({ ...event, resource: resourceOf(event) })))}\n`;
    });
    return Buffer.from(lines.join(""));
  }

  return {
    processes: [{ name: "engine", pid: process.pid, holdsWorkload: true }],
    // Large blocks, one to each core: the best case for the engine.
    batchSize: 16_384,
    requestsInFlight: 2,
    encode,
    send: (text) => engine.writer.insert("records", COLUMNS, text),
    count: async () => (await engine.rows(raw("SELECT count() AS count FROM records")))[0].count,
    stop: () => engine.close(),
  };
}
