import { join } from "node:path";
import { ROOT, spawnNode } from "./collector.js";

const SCRIPT = `
const { Session } = require("chdb");
const { path, statements } = JSON.parse(require("node:fs").readFileSync(0, "utf8"));
const session = new Session(path, { connectionArgs: ["--mutations_sync=2", "--session_timezone=UTC"] });
const results = statements.map((statement) => session.query(statement, "JSONEachRow"));
process.stdout.write(results.at(-1), () => session.close());
`;

/**
 * Runs SQL with every right on a stopped collector's data, behind the product's back. Gives the rows of the last
 * statement.
 */
export async function queryStopped(data: string, ...statements: string[]) {
  const input = JSON.stringify({ path: join(data, "clickhouse"), statements });
  const { output, exited } = spawnNode(["--input-type=commonjs", "--eval", SCRIPT], { cwd: ROOT, input });
  if ((await exited) !== 0) throw new Error(output.stderr);
  return output.stdout
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}
