<!--
  The accounts for the database `audit`. Copy it to /etc/clickhouse-server/users.d/ on every server.

  Passwords come from the server's environment. `optional` takes the element away where its variable is not set, and
  ClickHouse refuses a user that has none. So none is left with an empty one.
-->
<clickhouse>
  <profiles>
    <audit_reader>
      <!-- 2 lets it change settings, as Grafana does on every query. -->
      <readonly>2</readonly>
      <max_execution_time>60</max_execution_time>
      <constraints>
        <!-- A plan that is sent to another server would pass that server's row policy by. -->
        <serialize_query_plan><readonly/></serialize_query_plan>
      </constraints>
    </audit_reader>
  </profiles>

  <users>
    <!-- The collector's everyday account. It can add rows, and can neither change nor remove one. -->
    <audit_writer>
      <password from_env="AUDIT_WRITER_PASSWORD" optional="true"/>
      <profile>default</profile>
      <networks><ip>::/0</ip></networks>
      <grants>
        <query>GRANT SELECT, INSERT, SHOW ON audit.*</query>
        <query>GRANT SELECT ON system.clusters</query>
        <query>GRANT SELECT ON system.mutations</query>
        <query>GRANT SELECT ON system.parts</query>
      </grants>
    </audit_writer>

    <!-- For migrations, erasure and changes of retention. It cannot drop or truncate a table. -->
    <audit_migrator>
      <password from_env="AUDIT_MIGRATOR_PASSWORD" optional="true"/>
      <profile>default</profile>
      <networks><ip>::/0</ip></networks>
      <grants>
        <query>GRANT SELECT, INSERT, SHOW, CREATE DATABASE, CREATE TABLE, CREATE VIEW, DROP VIEW ON audit.*</query>
        <!-- Replacing a view goes by way of a table of such a name. -->
        <query>GRANT DROP TABLE ON audit._tmp_replace_*</query>
        <query>GRANT ALTER UPDATE, ALTER COLUMN, ALTER INDEX, ALTER PROJECTION, ALTER SETTINGS ON audit.*</query>
        <query>GRANT SELECT ON system.clusters</query>
        <query>GRANT CLUSTER, REMOTE ON *.*</query>
        <query>GRANT TABLE ENGINE ON *</query>
      </grants>
    </audit_migrator>

    <!-- For Grafana and other tools: every tenant's events. -->
    <audit_reader>
      <password from_env="AUDIT_READER_PASSWORD" optional="true"/>
      <profile>audit_reader</profile>
      <networks><ip>::/0</ip></networks>
      <grants>
        <query>GRANT audit_views</query>
      </grants>
    </audit_reader>
  </users>

  <roles>
    <!-- A view reads with its caller's rights, so they include the tables under it. Tokens are not among them. -->
    <audit_views>
      <grants>
        <query>GRANT SELECT ON audit.records*</query>
        <query>GRANT SELECT ON audit.rejected*</query>
        <query>GRANT SELECT ON audit.events*</query>
        <query>GRANT SELECT ON audit.access_failure*</query>
        <query>GRANT SELECT ON audit.action_totals</query>
        <query>GRANT SELECT ON audit.actor_activity</query>
        <query>GRANT SELECT ON audit.ingest_lag</query>
        <query>GRANT SELECT ON audit.target_history</query>
      </grants>
    </audit_views>
  </roles>
</clickhouse>
