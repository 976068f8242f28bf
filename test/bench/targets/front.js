import { startFront } from "../../support/clickhouse-front.js";
import { callOk } from "../load.js";
import { waitFor } from "../processes.js";

/** The engine behind its HTTP front, which peer A and our server mode both write to. */
export async function startEngineFront(directory) {
  const front = await startFront({ directory });
  // Not the front's own `query`, whose `fetch` gives up after five minutes.
  const sql = async (body) =>
    (await callOk(`${front.url}/?default_format=JSONEachRow&wait_end_of_query=1`, { body }))
      .split("\n")
      .flatMap((line) => (line ? [JSON.parse(line)] : []));

  return {
    url: front.url,
    process: { name: "engine", pid: front.pid },
    sql,
    stop: () => front.stop(),
    /** Merges a table fully, and gives the size of all its files: data, indexes and projections. */
    async mergedBytes(database, table) {
      await sql(`OPTIMIZE TABLE ${database}.${table} FINAL`);
      const where = `active AND database = '${database}' AND table = '${table}'`;
      return Number((await sql(`SELECT sum(bytes_on_disk) AS bytes FROM system.parts WHERE ${where}`))[0].bytes);
    },
    /** Resolves once no merge has run for three seconds. */
    async mergesDone() {
      let quiet = 0;
      const isQuiet = async () => {
        quiet = (await sql("SELECT 1 FROM system.merges")).length === 0 ? quiet + 1 : 0;
        return quiet >= 6;
      };
      await waitFor("merges", isQuiet, { everyMillis: 500, timeoutMillis: 3_600_000 });
    },
  };
}
