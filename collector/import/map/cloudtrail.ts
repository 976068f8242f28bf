import type { JsonObject } from "../../../sdk/src/event.js";
import type { Draft } from "./draft.js";
import { valueAt } from "./paths.js";

export function isCloudTrailRecord(row: JsonObject): boolean {
  return typeof row.eventSource === "string" && typeof row.eventName === "string" && "eventVersion" in row;
}

export function mapCloudTrailRecord(draft: Draft): void {
  const { row } = draft;
  draft.take("id", ["eventID"]);
  draft.take("time", ["eventTime"]);
  draft.take("action", ["eventName"]);
  // A refused console sign-in has no error code.
  const failed = row.errorCode || row.errorMessage || valueAt(row, ["responseElements", "ConsoleLogin"]) === "Failure";
  draft.give("outcome", failed ? "failure" : "success", "errorCode");
  for (const name of ["arn", "principalId", "invokedBy"]) draft.take("actor.id", ["userIdentity", name]);
  const identity = valueAt(row, ["userIdentity", "type"]);
  if (identity) draft.give("actor.type", identity === "AWSService" ? "service" : "user", "userIdentity.type");
  draft.take("actor.name", ["userIdentity", "userName"]);
  draft.take("target.type", ["resources", "0", "type"]);
  draft.take("target.id", ["resources", "0", "ARN"]);
  draft.take("service", ["eventSource"]);
  draft.take("error.type", ["errorCode"]);
  draft.take("error.message", ["errorMessage"]);
  draft.take("client.ip", ["sourceIPAddress"]);
  draft.take("client.userAgent", ["userAgent"]);
  draft.take("requestId", ["requestID"]);
}
