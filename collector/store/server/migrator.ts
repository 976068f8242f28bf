import { UserError } from "../../errors.js";
import { type CallOptions, QueryError } from "../engine.js";
import type { Query } from "../sql.js";
import { type Placement, placeStatement } from "./cluster.js";
import { ServerConnection } from "./connection.js";
import type { Endpoints } from "./endpoints.js";
import { isAccessFault } from "./faults.js";
import { clusterChangeSettings, SERVER_CHANGE_SETTINGS, SERVER_SETTINGS } from "./settings.js";

/** The connection that may change tables. Its statements are written for a single server, and run on the whole cluster. */
export class MigratorConnection extends ServerConnection {
  constructor(
    endpoints: Endpoints,
    private readonly placement: Placement,
    timeoutMillis: number,
  ) {
    super(endpoints, {
      ...SERVER_SETTINGS,
      ...(placement.cluster_name ? clusterChangeSettings(timeoutMillis) : SERVER_CHANGE_SETTINGS),
    });
  }

  override async execute({ text, params }: Query, options?: CallOptions): Promise<void> {
    for (const placed of placeStatement(text, this.placement)) await super.execute({ text: placed, params }, options);
  }
}

/** Says what to do about a change that ClickHouse did not allow. */
export function explainDenial(error: unknown, hasMigrator: boolean): unknown {
  if (!(error instanceof QueryError && isAccessFault(error))) return error;
  const advice = hasMigrator
    ? "Check the account in exporters.clickhouse.migrator against deploy/clickhouse/users.xml."
    : "Set exporters.clickhouse.migrator to an account that may; the everyday one only reads and inserts.";
  const grant = /necessary to have (?:the )?grant (.+? ON \S+?)\.?(?:\s|\(|$)/.exec(error.message)?.[1];
  const cause = grant ? `it asks for the grant ${grant}` : `code ${error.code}`;
  return new UserError(`ClickHouse does not allow the tables to be changed (${cause}). ${advice}`);
}
