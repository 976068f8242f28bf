import type { AuditEvent } from "../../../sdk/src/event.js";
import { createRedactor } from "../../../sdk/src/redaction/index.js";
import { FIELDS, type Field } from "../../import/map/fields.js";
import type { Mapped } from "../../import/map/mapper.js";
import { harmless, printJson, printTable } from "../terminal.js";
import type { Destination } from "./file.js";

const SHOWN_EVENTS = 5;
/** Rows may each have other keys, so what is listed is bounded. */
const MAX_NAMES = 50;

const redactor = createRedactor();

/** What `--dry-run` shows of one file: how it is read, the mapping over all its rows, and the first events. */
export class Preview implements Destination {
  private format: string | undefined;
  private readonly kinds = new Set<string>();
  private readonly origins = new Map<Field, Set<string>>(FIELDS.map((field) => [field, new Set()]));
  private readonly unmapped = new Set<string>();
  private readonly events: AuditEvent[] = [];

  opened(format: string): void {
    this.format = format;
  }

  add({ event, kind, draft }: Mapped): void {
    this.kinds.add(kind);
    for (const [field, { value, origin }] of draft.findings) {
      if (value !== undefined) note(this.origins.get(field), origin);
    }
    for (const name of Object.keys(draft.rest())) note(this.unmapped, name);
    if (this.events.length < SHOWN_EVENTS) this.events.push(redactor.event(event));
  }

  toJSON(): {
    format?: string;
    kinds: string[];
    mapping: Record<string, string[]>;
    unmapped: string[];
    events: AuditEvent[];
  } {
    const mapped = [...this.origins].filter(([, origins]) => origins.size > 0);
    const mapping = Object.fromEntries(mapped.map(([field, origins]) => [field, [...origins]]));
    return { format: this.format, kinds: [...this.kinds], mapping, unmapped: [...this.unmapped], events: this.events };
  }

  print(name: string): void {
    const { format, kinds, mapping, unmapped, events } = this.toJSON();
    if (events.length === 0) return;
    console.log(`${harmless(`${name} is ${format}, and holds ${kinds.join(" and ")}`)}.\n`);
    const lines = Object.entries(mapping).map(([field, origins]) => [field, origins.join(", or ")]);
    if (!mapping.outcome) lines.push(["outcome", "no column: each event counts as a success"]);
    if (unmapped.length > 0) lines.push(["details", `the rest: ${unmapped.join(", ")}`]);
    printTable(lines, [
      { title: "FIELD", text: ([field]) => field },
      { title: "FROM", text: ([, origin]) => origin },
    ]);
    console.log("\nThe first events:");
    for (const event of events) printJson(event);
    console.log();
  }
}

function note(names: Set<string> | undefined, name: string): void {
  if (names && names.size < MAX_NAMES && !names.has(name)) names.add(redactor.text(name));
}
