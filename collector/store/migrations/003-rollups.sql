-- Counts for stats. They are projections because a projection is written, merged, expired and mutated with its part,
-- so no crash can leave it at odds with the rows. Each one slows every insert. ClickHouse uses one only for a query
-- that spells its keys alike, so query/rollups.ts repeats them.

-- The hour is counted from 1970 and rounded down, which toStartOfHour gets wrong before 1970 and after 2105.
ALTER TABLE records ADD PROJECTION IF NOT EXISTS counts_by_hour
(
    SELECT
        kind,
        intDiv(toUnixTimestamp64Nano(time) - positiveModulo(toUnixTimestamp64Nano(time), 3600000000000), 3600000000000),
        action, outcome, count()
    GROUP BY
        kind,
        intDiv(toUnixTimestamp64Nano(time) - positiveModulo(toUnixTimestamp64Nano(time), 3600000000000), 3600000000000),
        action, outcome
);

ALTER TABLE records ADD PROJECTION IF NOT EXISTS counts_by_actor
(
    SELECT kind, tenant, actor_id, count()
    GROUP BY kind, tenant, actor_id
);
