-- How far each output has come, and which collector runs it. Rows are only added, and the highest version counts.
CREATE TABLE IF NOT EXISTS output_cursors
(
    name         String,
    -- The upper 32 bits count the claims of this output, and the lower 32 the saves under the last claim.
    version      UInt64,
    -- The chain of the collector that holds it, and a random id of that collector's process.
    holder       String,
    run          String,
    -- The claim lasts this long from saved_at. That is ClickHouse's time, so collectors' clocks need not agree.
    lease_millis UInt32,
    saved_at     DateTime64(3, 'UTC') DEFAULT now64(3),
    -- JSON: the position and counts, and an alert's open windows. Neither holds a value of any event.
    progress     String,
    memory       String CODEC(ZSTD(1))
)
ENGINE = ReplacingMergeTree(version)
ORDER BY name
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1,
    -- Of several claims with one token, the first is kept.
    non_replicated_deduplication_window = 1000;
