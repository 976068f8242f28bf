import type { Engine } from "../store/engine.js";
import { bind, sql } from "../store/sql.js";

/** System tables that describe ClickHouse itself, and hold nothing of this installation. */
const SYSTEM_TABLES = new Set(
  ["one", "numbers", "functions", "formats", "data_type_families", "keywords", "time_zones"].map(
    (name) => `system.${name}`,
  ),
);

/** The embedded engine does not list these, and in them a file's path is a table's name. */
const UNLISTED_DATABASES = ["default", "_local"];

interface Names {
  views: string[];
  hidden: string[];
  databases: string[];
}

/** Which tables a caller may read: the views of the audit database, and never the tables behind them. */
export class Tables {
  private constructor(
    private readonly database: string,
    private readonly names: Names,
  ) {}

  /** Read anew for each statement, since anyone with the right may add a table to a server. */
  static async load(engine: Engine): Promise<Tables> {
    const [names] = await engine.rows<Names>(sql`
      SELECT
        groupArrayIf(name, engine = 'View') AS views, groupArrayIf(name, engine != 'View') AS hidden,
        (SELECT groupArray(name) FROM system.databases) AS databases
      FROM system.tables WHERE database = ${bind(engine.database)}`);
    return new Tables(engine.database, names as Names);
  }

  get views(): readonly string[] {
    return this.names.views;
  }

  isReadable(name: string): boolean {
    return SYSTEM_TABLES.has(name) || this.views.some((view) => name === view || name === `${this.database}.${view}`);
  }

  /** Whether this name could lead to a table that a caller may not read. */
  isHidden(name: string): boolean {
    if (this.isReadable(name)) return false;
    const databases = [...this.names.databases, ...UNLISTED_DATABASES];
    return this.names.hidden.includes(name) || databases.some((database) => name.startsWith(`${database}.`));
  }
}
