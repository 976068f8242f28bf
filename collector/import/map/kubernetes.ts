import type { JsonObject, Outcome } from "../../../sdk/src/event.js";
import { REDACTED } from "../../../sdk/src/redaction/index.js";
import type { Draft } from "./draft.js";
import { valueAt } from "./paths.js";

/** An `audit.k8s.io` event. Those in an `EventList` have no `kind` of their own. */
export function isKubernetesEvent(row: JsonObject): boolean {
  return typeof row.auditID === "string" && typeof row.verb === "string" && typeof row.stage === "string";
}

/** The actor is who authenticated. Whom they acted as stays in `details.impersonatedUser`. */
export function mapKubernetesEvent(draft: Draft): void {
  const { row } = draft;
  // A request is logged once a stage, always under one auditID. Only its last stage has an outcome to count.
  const isLast = row.stage === "ResponseComplete" || row.stage === "Panic";
  if (!isLast) draft.give("id", `${row.auditID}:${row.stage}`, "auditID and stage");
  draft.take("id", ["auditID"]);
  draft.take("requestId", ["auditID"]);
  for (const name of ["requestReceivedTimestamp", "timestamp", "stageTimestamp"]) draft.take("time", [name]);
  draft.take("action", ["verb"]);
  draft.give("outcome", isLast ? outcomeOf(row) : "unknown", "responseStatus.code");
  draft.take("actor.id", ["user", "username"]);
  draft.give("actor.type", actorType(draft.text("actor.id")), "user.username");
  draft.take("actor.roles", ["user", "groups"]);
  draft.take("target.type", ["objectRef", "resource"]);
  draft.take("target.name", ["objectRef", "name"]);
  const target = [valueAt(row, ["objectRef", "namespace"]), draft.text("target.name")];
  if (target[1]) draft.give("target.id", target.filter(Boolean).join("/"), "objectRef.namespace and name");
  draft.give("service", "kubernetes", "the format");
  draft.take("client.ip", ["sourceIPs", "0"]);
  draft.take("client.userAgent", ["userAgent"]);
  if (draft.text("outcome") === "failure") {
    draft.take("error.type", ["responseStatus", "reason"]);
    draft.take("error.message", ["responseStatus", "message"]);
  }
  if (valueAt(row, ["objectRef", "resource"]) === "secrets") hideBodies(row);
}

function outcomeOf(row: JsonObject): Outcome {
  const code = valueAt(row, ["responseStatus", "code"]);
  if (row.stage === "Panic") return "failure";
  if (typeof code !== "number") return "unknown";
  return code < 400 ? "success" : "failure";
}

function actorType(username: string | undefined): string | undefined {
  if (username === undefined) return undefined;
  if (username.startsWith("system:serviceaccount:")) return "service";
  return /^system:(?:node:|kube-|apiserver$)/.test(username) ? "system" : "user";
}

/** A Secret's values are in base64 under keys of any name, where redaction cannot tell them. */
function hideBodies(row: JsonObject): void {
  for (const body of ["requestObject", "responseObject"]) if (row[body]) row[body] = REDACTED;
}
