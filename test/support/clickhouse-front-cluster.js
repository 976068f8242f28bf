// As much of a cluster as chdb can run: real Distributed tables over one local shard. It has no Keeper, so nothing is
// replicated, and no quorum is waited for.
import { writeFileSync } from "node:fs";
import { join } from "node:path";

/** The engine takes the replica for itself, because the port is its own. It neither listens on it nor connects to it. */
export function writeClusterConfig(directory, cluster) {
  const file = join(directory, "cluster.xml");
  const replica = "<replica><host>127.0.0.1</host><port>9000</port></replica>";
  const shard = `<shard><internal_replication>true</internal_replication>${replica}</shard>`;
  writeFileSync(
    file,
    `<clickhouse><tcp_port>9000</tcp_port><remote_servers><${cluster}>${shard}</${cluster}></remote_servers></clickhouse>`,
  );
  return file;
}

/** Takes out of a statement what needs Keeper. It refuses a change that would have reached one server only. */
export function withoutKeeper(statement, cluster) {
  if (!/^\s*(--.*\s*)*(CREATE|ALTER|DROP)\b/.test(statement)) return statement;
  const everywhere = ` ON CLUSTER '${cluster}'`;
  if (!statement.includes(everywhere)) throw new Error(`This is not said${everywhere}: ${statement.slice(0, 80)}`);
  return statement.replace(everywhere, "").replace(/Replicated(\w*MergeTree)\('[^']*', '\{replica\}'(?:, )?/, "$1(");
}
