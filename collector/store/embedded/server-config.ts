import { writeFileSync } from "node:fs";
import { join } from "node:path";

/** The folder of the data directory through which backups go out and come in. */
export const STAGING_FOLDER = "staging";

export type Rights = "everyday" | "privileged";

/**
 * Writes the embedded engine's configuration and returns its path. The engine has one user, whose grants are read
 * when it opens: with everyday rights no connection in the process can update, delete, truncate or drop.
 */
export function writeServerConfig(directory: string, database: string, rights: Rights): string {
  const grants =
    rights === "privileged" ? ["ALL ON *.*"] : [`SELECT, INSERT, SHOW, BACKUP ON ${database}.*`, "SELECT ON system.*"];
  const file = join(directory, "engine.xml");
  writeFileSync(file, serverXml(file, join(directory, STAGING_FOLDER), grants), { mode: 0o600 });
  return file;
}

/**
 * By default an idle engine looks for expired rows every ten minutes, and keeps a replaced part for up to five. Both
 * hold data that is meant to be gone.
 */
function serverXml(file: string, staging: string, grants: string[]): string {
  return `<!-- Written by otel-audit each time it opens the engine. Changes are lost. -->
<clickhouse>
  <users_config>${escapeXml(file)}</users_config>
  <backups><allowed_path>${escapeXml(staging)}</allowed_path></backups>
  <background_processing_pool_task_sleep_seconds_when_no_work_min>1</background_processing_pool_task_sleep_seconds_when_no_work_min>
  <background_processing_pool_task_sleep_seconds_when_no_work_max>2</background_processing_pool_task_sleep_seconds_when_no_work_max>
  <merge_tree>
    <cleanup_delay_period>1</cleanup_delay_period>
    <max_cleanup_delay_period>1</max_cleanup_delay_period>
    <cleanup_delay_period_random_add>0</cleanup_delay_period_random_add>
  </merge_tree>
  <mark_cache_size>67108864</mark_cache_size>
  <index_mark_cache_size>33554432</index_mark_cache_size>
  <profiles><default/></profiles>
  <quotas><default/></quotas>
  <users>
    <default>
      <password/>
      <profile>default</profile>
      <quota>default</quota>
      <networks><ip>::/0</ip></networks>
      <grants>${grants.map((grant) => `<query>GRANT ${grant}</query>`).join("")}</grants>
    </default>
  </users>
</clickhouse>
`;
}

function escapeXml(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
}
