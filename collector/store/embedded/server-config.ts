import { writeFileSync } from "node:fs";
import { join } from "node:path";

export type Rights = "everyday" | "privileged";

/**
 * Writes the embedded engine's configuration and returns its path. The engine has one user, whose grants are read
 * when it opens: with everyday rights no connection in the process can update, delete, truncate or drop.
 */
export function writeServerConfig(directory: string, database: string, rights: Rights): string {
  const grants =
    rights === "privileged" ? ["ALL ON *.*"] : [`SELECT, INSERT, SHOW ON ${database}.*`, "SELECT ON system.*"];
  const file = join(directory, "engine.xml");
  writeFileSync(file, serverXml(file, grants), { mode: 0o600 });
  return file;
}

function serverXml(file: string, grants: string[]): string {
  return `<!-- Written by otel-audit each time it opens the engine. Changes are lost. -->
<clickhouse>
  <users_config>${file.replaceAll("&", "&amp;").replaceAll("<", "&lt;")}</users_config>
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
