<!--
  The cluster `audit`: one shard of three replicas. A commit needs two of them, so one may be away. Copy it to
  /etc/clickhouse-server/config.d/ on every server, and put in your hosts. Add a <shard> to hold more.
-->
<clickhouse>
  <remote_servers>
    <audit>
      <!-- With a secret, a query runs on the other servers as the user who sent it, under that user's row policy. -->
      <secret from_env="CLICKHOUSE_CLUSTER_SECRET"/>
      <shard>
        <internal_replication>true</internal_replication>
        <replica><host>clickhouse-1</host><port>9000</port></replica>
        <replica><host>clickhouse-2</host><port>9000</port></replica>
        <replica><host>clickhouse-3</host><port>9000</port></replica>
      </shard>
    </audit>
  </remote_servers>

  <macros>
    <shard from_env="CLICKHOUSE_SHARD"/>
    <replica from_env="CLICKHOUSE_REPLICA"/>
  </macros>

  <!-- Replicas fetch parts from each other over HTTP, which is open to all unless it has credentials. -->
  <interserver_http_host from_env="CLICKHOUSE_REPLICA"/>
  <interserver_http_credentials>
    <user>replication</user>
    <password from_env="CLICKHOUSE_CLUSTER_SECRET"/>
  </interserver_http_credentials>

  <zookeeper>
    <node><host>clickhouse-1</host><port>9181</port></node>
    <node><host>clickhouse-2</host><port>9181</port></node>
    <node><host>clickhouse-3</host><port>9181</port></node>
  </zookeeper>

  <distributed_ddl>
    <path>/clickhouse/task_queue/ddl</path>
  </distributed_ddl>
</clickhouse>
