<!--
  A reader of one tenant's events, by row policy. It needs users.xml. For each tenant, copy it to
  /etc/clickhouse-server/users.d/ on every server, and replace acme and ACME.
-->
<clickhouse>
  <users>
    <audit_tenant_acme>
      <password from_env="AUDIT_TENANT_ACME_PASSWORD" optional="true"/>
      <profile>audit_reader</profile>
      <networks><ip>::/0</ip></networks>
      <grants>
        <query>GRANT audit_views</query>
      </grants>
      <!-- Every view reads one of these. On a cluster it is the policy on the local table that counts. -->
      <databases>
        <audit>
          <records><filter>tenant = 'acme'</filter></records>
          <records_local><filter>tenant = 'acme'</filter></records_local>
          <rejected_records><filter>tenant = 'acme'</filter></rejected_records>
          <rejected_records_local><filter>tenant = 'acme'</filter></rejected_records_local>
        </audit>
      </databases>
    </audit_tenant_acme>
  </users>
</clickhouse>
