// The part of the public API that runs on any runtime. Both `index.ts` and `workers.ts` export it.
export { ATTRIBUTE } from "./attributes.js";
export { action, type Catalogue, type StandardSchema, standardActions } from "./catalogue.js";
export { AuditApiError } from "./client/call.js";
export { type AuditClient, type AuditClientOptions, createAuditClient } from "./client/client.js";
export type * from "./client/types.js";
export type { MirrorConsole } from "./console-mirror.js";
export { withAuditContext } from "./context.js";
export { AuditError, type AuditErrorCode } from "./errors.js";
export type { Actor, AuditEvent, Changes, Json, JsonObject, Outcome, StoredEvent, Target } from "./event.js";
export { type RequestAudit, requestAudit } from "./http/request-audit.js";
export type { AuditContext, EventFields, EventInput } from "./input.js";
export type { AuditLogger, EventDraft, LoggerOptions } from "./logger.js";
export { createRedactor, fingerprint, REDACTED, type RedactionOptions, type Redactor } from "./redaction/index.js";
export type { DeliveryStats, WaitOptions } from "./sink.js";
export { cutText } from "./values.js";
