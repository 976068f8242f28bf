import { type AuditEvent, isJsonObject, type JsonObject, MAX_ID_LENGTH, setProperty } from "../../../sdk/src/event.js";
import { createRedactor, REDACTED } from "../../../sdk/src/redaction/index.js";
import { formatTime } from "../../../sdk/src/time.js";
import { ImportProblem, type Notify } from "../problem.js";
import { isCloudTrailRecord, mapCloudTrailRecord } from "./cloudtrail.js";
import { expandJsonText, toText } from "./convert.js";
import { Draft } from "./draft.js";
import type { Field } from "./fields.js";
import { isKubernetesEvent, mapKubernetesEvent } from "./kubernetes.js";
import { isOwnExport, mapOwnExport } from "./own-export.js";
import { pathsByName, valueAt, without } from "./paths.js";
import { RowIds } from "./row-ids.js";
import { applyRules, type Rule } from "./rules.js";
import { readTime, type TimeOptions } from "./time.js";
import { mapUsualNames } from "./usual-names.js";

export interface MapOptions extends TimeOptions {
  rules: Rule[];
}

export interface Mapped {
  event: AuditEvent;
  /** What the row was recognised as, for people. */
  kind: string;
  draft: Draft;
}

const KINDS = [
  { name: "an otel-audit export", matches: isOwnExport, map: mapOwnExport },
  { name: "a Kubernetes audit log", matches: isKubernetesEvent, map: mapKubernetesEvent },
  { name: "a CloudTrail log", matches: isCloudTrailRecord, map: mapCloudTrailRecord },
];
const ANY_ROWS = { name: "rows with the usual names", map: mapUsualNames };

/** A table's running number. Longer numbers, such as snowflakes, are made to be unique. */
const SERIAL = /^\d{1,15}$/;
const ID_FIELDS = ["id", "actor.id", "target.id", "tenant"] as const;
const ROUNDED = /^\d[.,]\d+E\+\d\d$/;
const TIME_LIKE = /^(?:\d{4}[-/.]\d\d?[-/.]\d|\d\d?[-/. ](?:\d\d?|[a-z]{3,9})[-/. ]\d\d|1\d{9}(?:\d{3})*(?:\.\d+)?$)/i;
const redactor = createRedactor();

/** Turns the rows of one file into events, in the file's order. */
export class Mapper {
  private readonly ids = new RowIds();

  constructor(
    private readonly options: MapOptions,
    private readonly notify: Notify,
  ) {}

  map(values: JsonObject): Mapped {
    const draft = new Draft(isOwnExport(values) ? values : expand(values));
    const kind = KINDS.find(({ matches }) => matches(draft.row)) ?? ANY_ROWS;
    applyRules(draft, this.options.rules);
    kind.map(draft);
    if (!draft.text("action")) {
      throw new ImportProblem("its action is missing or empty. If another column holds it, pass --map action=COLUMN.");
    }
    this.settleTime(draft);
    if (kind === ANY_ROWS) refuseRoundedIds(draft);

    const id = draft.text("id");
    if (id === undefined || (kind === ANY_ROWS && id.length > MAX_ID_LENGTH)) this.makeId(draft);
    else if (kind === ANY_ROWS && SERIAL.test(id) && !this.isRuled("id")) this.makeId(draft, id);
    return { event: draft.toEvent(), kind: kind.name, draft };
  }

  private isRuled(field: Field): boolean {
    return this.options.rules.some((rule) => rule.field === field);
  }

  private settleTime(draft: Draft): void {
    const time = draft.findings.get("time");
    if (time?.value === "") throw new ImportProblem(`its time (${time.origin}) is empty, or is not text or a number.`);
    if (time?.value !== undefined) {
      time.value = formatTime(readTime(String(time.value), this.options, this.notify));
      return;
    }
    // History that is stored under today's date cannot be put right afterwards.
    const likely = time ? undefined : findTimeLike(draft.rest());
    if (likely) {
      throw new ImportProblem(
        `it has no usual name for the time. Pass --map time=${likely}, or --map time= to go without.`,
      );
    }
    this.notify("Rows without a time get the time of the import.");
  }

  /** A running number recurs in other tables, so it only leads the id, and is kept in `details`. */
  private makeId(draft: Draft, serial?: string): void {
    const made = this.ids.next(withoutSecrets(draft), draft.text("time"));
    const origin = serial ? `${draft.findings.get("id")?.origin} and the row's content` : "the row's content";
    draft.putBack("id");
    draft.give("id", serial ? `${serial}-${made}` : made, origin);
  }
}

/** `aws cloudtrail lookup-events` wraps each record, as JSON text. */
export function expand(values: JsonObject): JsonObject {
  const row: JsonObject = {};
  for (const [key, value] of Object.entries(values)) setProperty(row, key, expandJsonText(value));
  return isJsonObject(row.CloudTrailEvent) ? row.CloudTrailEvent : row;
}

/**
 * What an id is made from. A secret is left out, because a weak one could be found again from its hash, and so is the
 * time as it was spelt. The row is taken and not the event, so that a changed mapping cannot add it a second time.
 */
function withoutSecrets(draft: Draft): JsonObject {
  const [before, after, time] = (["changes.before", "changes.after", "time"] as const).map((field) =>
    draft.findings.get(field),
  );
  const { changes } = before || after ? redactor.event(draft.toEvent()) : {};
  const omitted = changes && JSON.stringify(changes).includes(REDACTED) ? [time, before, after] : [time];
  const paths = omitted.flatMap((finding) => (finding?.path ? [finding.path] : []));
  return redactor.value(without(draft.row, paths)) as JsonObject;
}

function findTimeLike(row: JsonObject): string | undefined {
  const paths = [...pathsByName(row).values()];
  return paths.find((path) => TIME_LIKE.test(toText(valueAt(row, path)) ?? ""))?.join(".");
}

function refuseRoundedIds(draft: Draft): void {
  const field = ID_FIELDS.find((field) => ROUNDED.test(draft.text(field) ?? ""));
  if (!field) return;
  const column = draft.findings.get(field)?.origin;
  throw new ImportProblem(`its ${column} has been rounded by a spreadsheet. Import the file as it was before.`);
}
