# What needs a container engine: the store's contract and the features on real servers, and the compose file.
name: ClickHouse

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1"

permissions:
  contents: read

env:
  SUITES: test/server/contract.test.ts test/server/features.test.ts test/server/outputs.test.ts

jobs:
  server:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    strategy:
      fail-fast: false
      matrix:
        # The oldest that the collector accepts, and the newest.
        version: ["26.3", latest]
    services:
      clickhouse:
        image: clickhouse/clickhouse-server:${{ matrix.version }}
        env:
          CLICKHOUSE_PASSWORD: run-${{ github.run_id }}
        ports: ["127.0.0.1:8123:8123"]
        options: --health-cmd "wget --quiet --spider http://127.0.0.1:8123/ping" --health-interval 2s --health-retries 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 24
      - run: npm ci
      - run: npx vitest run --project server $SUITES --testNamePattern AUDIT_TEST_CLICKHOUSE_URL
        env:
          AUDIT_TEST_CLICKHOUSE_URL: http://default:run-${{ github.run_id }}@127.0.0.1:8123

  cluster:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 24
      - run: npm ci
      - run: ./make-env.sh && docker compose --file cluster.yaml up --wait
        working-directory: deploy/compose
      - name: Run the suites on three replicas
        run: |
          . deploy/compose/.env
          export AUDIT_TEST_CLICKHOUSE_URL="http://default:$CLICKHOUSE_PASSWORD@127.0.0.1:8123"
          npx vitest run --project server $SUITES --testNamePattern AUDIT_TEST_CLICKHOUSE_URL
        env:
          AUDIT_TEST_CLICKHOUSE_CLUSTER: audit
      - if: failure()
        run: docker compose --file cluster.yaml logs
        working-directory: deploy/compose

  compose:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    defaults:
      run:
        shell: bash
        working-directory: deploy/compose
    steps:
      - uses: actions/checkout@v5
      - run: ./make-env.sh && docker compose up --build --wait
      - name: Record, erase and verify, and have Grafana reach the data
        run: |
          . ./.env
          curl --fail-with-body http://127.0.0.1:4318/api/v1/events --oauth2-bearer "$AUDIT_ADMIN_TOKEN" \
            --json '{"action":"user.login","actor":{"id":"u_1","name":"Ada"}}'
          docker compose exec --env AUDIT_TOKEN="$AUDIT_ADMIN_TOKEN" -T collector otel-audit erase --actor u_1
          docker compose exec --env AUDIT_TOKEN="$AUDIT_ADMIN_TOKEN" -T collector otel-audit verify
          grafana() { curl --fail --retry 30 --retry-all-errors --retry-delay 2 --user "admin:$GRAFANA_ADMIN_PASSWORD" "http://127.0.0.1:3000/api/$1"; }
          grafana "datasources/uid/$(grafana datasources | jq --raw-output '.[0].uid')/health"
      - if: failure()
        run: docker compose logs
