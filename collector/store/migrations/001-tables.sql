-- Events, and the seal of each commit. They share a table because a commit is then one part, which ClickHouse
-- writes whole or not at all. Read events through the view `events`.
CREATE TABLE IF NOT EXISTS records
(
    kind              Enum8('event' = 1, 'seal' = 2),
    time              DateTime64(9, 'UTC') CODEC(Delta, ZSTD(1)),
    -- The collector that wrote the row, the number of its commit, and the row's place in that commit.
    chain             LowCardinality(String),
    sequence          UInt64 CODEC(Delta, ZSTD(1)),
    position          UInt32 CODEC(Delta, ZSTD(1)),
    received_at       DateTime64(3, 'UTC') CODEC(Delta, ZSTD(1)),
    expires_at        DateTime('UTC') CODEC(ZSTD(1)),
    token_id          LowCardinality(String),
    erased            Bool,
    seal              String CODEC(ZSTD(1)),

    id                String CODEC(ZSTD(1)),
    action            LowCardinality(String) CODEC(ZSTD(1)),
    outcome           LowCardinality(String) CODEC(ZSTD(1)),
    actor_id          String CODEC(ZSTD(1)),
    actor_type        LowCardinality(String) CODEC(ZSTD(1)),
    actor_name        String CODEC(ZSTD(1)),
    actor_email       String CODEC(ZSTD(1)),
    actor_roles       Array(LowCardinality(String)) CODEC(ZSTD(1)),
    target_type       LowCardinality(String) CODEC(ZSTD(1)),
    target_id         String CODEC(ZSTD(1)),
    target_name       String CODEC(ZSTD(1)),
    tenant            LowCardinality(String) CODEC(ZSTD(1)),
    service           LowCardinality(String) CODEC(ZSTD(1)),
    environment       LowCardinality(String) CODEC(ZSTD(1)),
    summary           String CODEC(ZSTD(1)),
    error_type        LowCardinality(String) CODEC(ZSTD(1)),
    error_message     String CODEC(ZSTD(1)),
    -- changes, details, attributes and resource hold JSON text, or nothing.
    changes           String CODEC(ZSTD(1)),
    details           String CODEC(ZSTD(1)),
    client_ip         String CODEC(ZSTD(1)),
    client_user_agent LowCardinality(String) CODEC(ZSTD(1)),
    session_id        String CODEC(ZSTD(1)),
    request_id        String CODEC(ZSTD(1)),
    trace_id          String CODEC(ZSTD(1)),
    span_id           String CODEC(ZSTD(1)),
    attributes        String CODEC(ZSTD(1)),
    resource          LowCardinality(String) CODEC(ZSTD(1)),

    INDEX by_id id TYPE bloom_filter(0.01) GRANULARITY 1,
    INDEX by_actor actor_id TYPE bloom_filter(0.01) GRANULARITY 1,
    INDEX by_target target_id TYPE bloom_filter(0.01) GRANULARITY 1,
    INDEX by_request request_id TYPE bloom_filter(0.01) GRANULARITY 1,
    INDEX by_trace trace_id TYPE bloom_filter(0.01) GRANULARITY 1,
    INDEX by_session session_id TYPE bloom_filter(0.01) GRANULARITY 1,
    INDEX by_receipt received_at TYPE minmax GRANULARITY 1,
    INDEX by_expiry expires_at TYPE minmax GRANULARITY 1
)
ENGINE = MergeTree
PARTITION BY toYYYYMM(received_at)
PRIMARY KEY (kind, time)
ORDER BY (kind, time, chain, sequence, position)
TTL expires_at
SETTINGS
    -- Small granules and blocks, since a search reads one of each, in every column, for each event that it finds.
    index_granularity = 1024,
    min_compress_block_size = 16384,
    -- Fewer, wider merges, which gather no statistics: a row is rewritten less often, and at less cost.
    merge_selector_base = 10,
    auto_statistics_types = '',
    fsync_after_insert = 1,
    fsync_part_directory = 1,
    min_rows_to_fsync_after_merge = 1,
    merge_with_ttl_timeout = 3600,
    -- Remembers the tokens of recent inserts, so that an insert whose answer was lost can be settled.
    non_replicated_deduplication_window = 1000;

-- Records that meant to be audit events and could not be, redacted. A retry has the same digest and is folded away.
CREATE TABLE IF NOT EXISTS rejected_records
(
    digest      String,
    received_at DateTime64(3, 'UTC'),
    expires_at  DateTime('UTC'),
    token_id    LowCardinality(String),
    tenant      LowCardinality(String),
    code        LowCardinality(String),
    reason      String,
    record      String CODEC(ZSTD(1))
)
ENGINE = ReplacingMergeTree
ORDER BY digest
TTL expires_at
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1,
    merge_with_ttl_timeout = 3600;

-- Tokens, as SHA-256 hashes. Rows are only added: revoking a token adds a second row for it.
CREATE TABLE IF NOT EXISTS tokens
(
    hash       String,
    id         String,
    name       String,
    kind       LowCardinality(String),
    role       LowCardinality(String),
    tenant     String,
    parent_id  String,
    -- Milliseconds since 1970, or 0 for never.
    created_at Int64,
    expires_at Int64,
    revoked_at Int64
)
ENGINE = MergeTree
ORDER BY hash
TTL toDateTime(intDiv(expires_at, 1000)) + INTERVAL 1 DAY DELETE WHERE kind != 'api'
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1;
