import type { JSX } from "preact";
import { isJsonObject, type Json, type StoredEvent } from "../../../sdk/src/event.js";
import { Link } from "../parts/link.js";
import { Text } from "../parts/text.js";
import { hrefWith, NO_EVENT, useView } from "../state/view.js";
import { term, withTerm } from "../text/filter-terms.js";

/** Longer values make poor search terms, and poor URLs. */
const MAX_TERM_LENGTH = 200;

interface Field {
  label: string;
  value: Json | undefined;
  /** Its name in a filter, where a click on the value should narrow the search. */
  filter?: string;
}

/** The fields that have a value, but for the outcome, error and changes, which the panel shows in their own ways. */
export function fieldGroups(event: StoredEvent): { title: string; fields: Field[] }[] {
  const { actor, target, client, commit } = event;
  const field = (label: string, value: Json | undefined, filter?: string): Field => ({ label, value, filter });
  const groups = {
    Event: [
      field("Action", event.action, "action"),
      field("Summary", event.summary),
      field("Tenant", event.tenant, "tenant"),
      field("Service", event.service, "service"),
      field("Environment", event.environment, "environment"),
    ],
    Actor: [
      field("Name", actor?.name, "actor.name"),
      field("E-mail", actor?.email, "actor.email"),
      field("ID", actor?.id, "actor"),
      field("Type", actor?.type, "actor.type"),
      field("Roles", actor?.roles?.join(", ")),
    ],
    Target: [
      field("Name", target?.name, "target.name"),
      field("ID", target?.id, "target"),
      field("Type", target?.type, "target.type"),
    ],
    Details: fieldsOf(event.details),
    Request: [
      field("Address", client?.ip, "ip"),
      field("User agent", client?.userAgent),
      field("Session", event.sessionId, "sessionId"),
      field("Request", event.requestId, "requestId"),
      field("Trace", event.traceId, "traceId"),
      field("Span", event.spanId, "spanId"),
    ],
    Attributes: fieldsOf(event.attributes),
    Resource: fieldsOf(event.resource),
    Record: [
      field("ID", event.id),
      field("Time", event.time),
      field("Received", event.receivedAt),
      field("Expires", event.expiresAt ?? "never"),
      field("Sent by token", event.tokenId, "tokenId"),
      field("Commit", `${commit.sequence} of chain ${commit.chain}, position ${commit.position}`),
    ],
  };
  return Object.entries(groups)
    .map(([title, fields]) => ({ title, fields: fields.filter(({ value }) => value !== undefined) }))
    .filter(({ fields }) => fields.length > 0);
}

function fieldsOf(json: Json | undefined): Field[] {
  if (!isJsonObject(json)) return [{ label: "Value", value: json }];
  return Object.entries(json).map(([label, value]) => ({ label, value }));
}

export function Fields({ fields }: { fields: Field[] }): JSX.Element {
  return (
    <dl class="fields">
      {fields.map((field) => (
        <div key={field.label}>
          <dt>
            <Text>{field.label}</Text>
          </dt>
          <dd>
            <Value {...field} />
          </dd>
        </div>
      ))}
    </dl>
  );
}

function Value({ value, filter: name }: Field): JSX.Element {
  const { filter } = useView();
  if (typeof value !== "string" || value === "") {
    return (
      <span class="mono">
        <Text>{JSON.stringify(value, null, 2)}</Text>
      </span>
    );
  }
  if (!name || value.length > MAX_TERM_LENGTH) return <Text>{value}</Text>;
  const href = hrefWith({ ...NO_EVENT, cursor: undefined, filter: withTerm(filter, term(name, value)) });
  return (
    <Link href={href} title="Narrow the search to this value" draggable={false}>
      <Text>{value}</Text>
    </Link>
  );
}
