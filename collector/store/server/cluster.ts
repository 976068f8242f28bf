export interface Placement {
  database: string;
  /** Undefined on a single server. */
  cluster_name?: string;
}

/**
 * A chain stays on one shard. A commit is then still one part, its token meets that of its fence, and no reader sees a
 * commit before the one that it follows. Other tables are spread by their sorting key, so that FINAL works by shard.
 */
const SHARDING_KEYS: Record<string, string> = { records: "chain" };

const LEADING_COMMENTS = /^(?:\s*--.*\n)*\s*/;

export function createDatabase({ database, cluster_name }: Placement): string {
  return `CREATE DATABASE IF NOT EXISTS ${database}${cluster_name ? ` ON CLUSTER '${cluster_name}'` : ""}`;
}

/**
 * Turns a statement for a single server into those that do the same on a cluster. There each table is a Distributed
 * table of the same name over a replicated one, `NAME_local`.
 */
export function placeStatement(statement: string, { database, cluster_name }: Placement): string[] {
  if (!cluster_name) return [statement];
  const text = statement.replace(LEADING_COMMENTS, "");
  if (/^(SELECT|INSERT)\b/.test(text)) return [text];

  const form = /^(CREATE TABLE IF NOT EXISTS|CREATE OR REPLACE VIEW|ALTER TABLE) (\w+)(\s.*)$/s.exec(text);
  if (!form) throw new Error(`No form for a cluster is known for: ${text.slice(0, 60)}`);
  const [, verb, name = "", rest = ""] = form;
  const everywhere = (table: string): string => `${verb} ${database}.${table} ON CLUSTER '${cluster_name}'`;
  const local = `${name}_local`;

  if (verb === "CREATE OR REPLACE VIEW") return [everywhere(name) + rest];
  if (verb === "ALTER TABLE") {
    const changesColumns = /^\s+(ADD|DROP|MODIFY|RENAME) COLUMN\b/.test(rest);
    return (changesColumns ? [local, name] : [local]).map((table) => everywhere(table) + rest);
  }
  const key = SHARDING_KEYS[name] ?? sortingKey(rest);
  return [
    everywhere(local) + replicate(rest, `/clickhouse/tables/${cluster_name}/{shard}/${database}/${name}`),
    `${everywhere(name)} AS ${database}.${local}\n` +
      `ENGINE = Distributed('${cluster_name}', '${database}', '${local}', cityHash64(${key}))`,
  ];
}

function replicate(definition: string, keeperPath: string): string {
  const replicated = definition.replace(
    /\bENGINE = (\w*MergeTree)(?:\(([^)]*)\))?/,
    (_engine, family: string, more?: string) =>
      `ENGINE = Replicated${family}('${keeperPath}', '{replica}'${more ? `, ${more}` : ""})`,
  );
  // A replica counts towards the quorum once it has fetched a part, so its copy is synced as the first one is.
  return replicated.replace("fsync_after_insert = 1", "$&, min_compressed_bytes_to_fsync_after_fetch = 1");
}

function sortingKey(definition: string): string {
  const key = /\bENGINE = .*?\bORDER BY (\([\w, ]+\)|\w+)\s/s.exec(`${definition}\n`)?.[1];
  if (!key) throw new Error("A table for a cluster needs an ORDER BY of plain columns");
  return key.replace(/[()]/g, "");
}
