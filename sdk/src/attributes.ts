/** The instrumentation scope of the SDK's log records. */
export const SCOPE_NAME = "otel-audit";

/**
 * The attribute that carries each field of the event on an OpenTelemetry log record. Time, summary (the body) and
 * trace context have fields of their own on the record.
 */
export const ATTRIBUTE = {
  id: "audit.record.id",
  action: "audit.action",
  outcome: "audit.outcome",
  actorId: "audit.actor.id",
  actorType: "audit.actor.type",
  actorName: "user.name",
  actorEmail: "user.email",
  actorRoles: "user.roles",
  targetType: "audit.target.type",
  targetId: "audit.target.id",
  targetName: "audit.target.name",
  tenant: "audit.tenant.id",
  service: "service.name",
  environment: "deployment.environment.name",
  errorType: "error.type",
  errorMessage: "audit.error.message",
  changes: "audit.changes",
  details: "audit.details",
  clientIp: "client.address",
  clientUserAgent: "user_agent.original",
  sessionId: "session.id",
  requestId: "audit.request.id",
} as const;

/** OpenTelemetry's own name for a record's id. The SDK writes both, and the collector reads either. */
export const RECORD_UID = "log.record.uid";

/** Read as the actor's id, in this order, where `audit.actor.id` is absent. */
export const ACTOR_ID_FALLBACKS = ["user.id", "enduser.id"] as const;
