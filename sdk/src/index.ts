export { type AuditLoggerOptions, createAuditLogger } from "./create-logger.js";
export { AuditLogRecordProcessor, type AuditProcessorOptions, type SpoolOptions } from "./delivery/processor.js";
export * from "./portable.js";
