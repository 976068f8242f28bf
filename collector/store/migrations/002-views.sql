-- One row an event. An expired event leaves the view at once, before the TTL takes it off the disk.
CREATE OR REPLACE VIEW events AS
SELECT
    id, time, received_at, action, outcome,
    actor_id, actor_type, actor_name, actor_email, actor_roles,
    target_type, target_id, target_name,
    tenant, service, environment, summary, error_type, error_message, changes, details,
    client_ip, client_user_agent, session_id, request_id, trace_id, span_id, attributes, resource,
    token_id, expires_at, chain, sequence, position, erased
FROM records
WHERE kind = 'event' AND expires_at > now();

-- Records that could not become events, each once, with the reason.
CREATE OR REPLACE VIEW rejected AS
SELECT received_at, token_id, tenant, code, reason, record
FROM rejected_records FINAL
WHERE expires_at > now();

-- Counts by the hour and by the day, in UTC. Sum over the columns that do not matter to you.
CREATE OR REPLACE VIEW events_hourly AS
SELECT
    toStartOfHour(time) AS hour, tenant, service, environment, action,
    count() AS total, countIf(outcome = 'success') AS successful, countIf(outcome = 'failure') AS failed
FROM events
GROUP BY hour, tenant, service, environment, action;

CREATE OR REPLACE VIEW events_daily AS
SELECT
    toDate32(time) AS day, tenant, service, environment, action,
    count() AS total, countIf(outcome = 'success') AS successful, countIf(outcome = 'failure') AS failed
FROM events
GROUP BY day, tenant, service, environment, action;

-- One row an action. The rate is a percentage of all its events, those of unknown outcome too.
CREATE OR REPLACE VIEW action_totals AS
SELECT
    action,
    count() AS total, countIf(outcome = 'success') AS successful, countIf(outcome = 'failure') AS failed,
    100 * successful / total AS success_rate,
    min(time) AS first_seen, max(time) AS last_seen
FROM events
GROUP BY action;

-- One row an actor of a tenant, with the latest name that was given and up to 100 addresses.
CREATE OR REPLACE VIEW actor_activity AS
SELECT
    tenant, actor_id, argMaxIf(actor_name, time, actor_name != '') AS name,
    count() AS total, countIf(outcome = 'failure') AS failed,
    min(time) AS first_seen, max(time) AS last_seen,
    arraySort(groupUniqArrayIf(100)(client_ip, client_ip != '')) AS addresses
FROM events
WHERE actor_id != ''
GROUP BY tenant, actor_id;

-- What was done to each target. Choose one with WHERE, and order by time.
CREATE OR REPLACE VIEW target_history AS
SELECT
    tenant, target_type, target_id, target_name, time, action, outcome, actor_id, actor_name, summary,
    JSONExtract(changes, 'changed', 'Array(String)') AS changed,
    JSONExtractRaw(changes, 'before') AS before, JSONExtractRaw(changes, 'after') AS after,
    service, environment, id
FROM events
WHERE target_id != '' OR target_name != '';

-- Failed logins and denials, one row an event. Senders name these as they like, so they are known by their words.
CREATE OR REPLACE VIEW access_failure_events AS
SELECT
    multiIf(
        match(action, '(?i:(?:^|[^a-z])(?:log|sign)[._ -][io]n|(?:log|sign)[io]n)(?:$|[^A-Za-z]|[A-Z][a-z])'), 'login',
        action ILIKE '%authenticat%' OR action = 'auth.reject', 'login',
        match(concat(action, ' ', error_type), '(?i)denied|deny|forbidden|unauthori[sz]ed|permission_?error|\\b40[13]$'), 'denial',
        ''
    ) AS failure,
    *
FROM events
WHERE outcome = 'failure' AND failure != '';

-- The same, counted by actor and address.
CREATE OR REPLACE VIEW access_failures AS
SELECT
    tenant, actor_id, client_ip,
    countIf(failure = 'login') AS failed_logins, countIf(failure = 'denial') AS denials,
    min(time) AS first_seen, max(time) AS last_seen,
    arraySort(groupUniqArray(100)(action)) AS actions
FROM access_failure_events
GROUP BY tenant, actor_id, client_ip;

-- Seconds from an event's own time to its receipt, by service and hour of receipt. A clock that runs fast makes it negative.
CREATE OR REPLACE VIEW ingest_lag AS
WITH (toUnixTimestamp64Milli(received_at) - toUnixTimestamp64Milli(time)) / 1000 AS lag
SELECT
    toStartOfHour(received_at) AS hour, service, environment, count() AS total,
    quantileExact(0.5)(lag) AS median_seconds, quantileExact(0.99)(lag) AS p99_seconds, max(lag) AS max_seconds,
    max(received_at) AS last_received
FROM events
GROUP BY hour, service, environment;
