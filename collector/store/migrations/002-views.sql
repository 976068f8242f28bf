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
