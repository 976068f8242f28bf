<!--
  Runs Keeper inside a server. Copy it to /etc/clickhouse-server/config.d/ on exactly three of them. Keeper asks for no
  password, so only the cluster's servers may reach its two ports.
-->
<clickhouse>
  <keeper_server>
    <tcp_port>9181</tcp_port>
    <server_id from_env="CLICKHOUSE_KEEPER_ID"/>
    <log_storage_path>/var/lib/clickhouse/coordination/log</log_storage_path>
    <snapshot_storage_path>/var/lib/clickhouse/coordination/snapshots</snapshot_storage_path>
    <raft_configuration>
      <server><id>1</id><hostname>clickhouse-1</hostname><port>9234</port></server>
      <server><id>2</id><hostname>clickhouse-2</hostname><port>9234</port></server>
      <server><id>3</id><hostname>clickhouse-3</hostname><port>9234</port></server>
    </raft_configuration>
  </keeper_server>
</clickhouse>
