import type { Logger } from "pino";
import type { AuditEvent } from "../../sdk/src/event.js";
import type { Redactor } from "../../sdk/src/redaction/index.js";
import { messageOf } from "../errors.js";
import type { Committer } from "./committer.js";
import { COLLECTOR, OWN_SERVICE, prepareEntry } from "./prepare.js";

/**
 * The collector's own events, in the same trail as everyone's. They carry no tenant, so a tenant's token never sees
 * them, and they are let into a full queue.
 */
export class SelfAudit {
  constructor(
    private readonly committer: Committer,
    private readonly redactor: Redactor,
    private readonly log: Logger,
  ) {}

  /** Resolves once the event is stored. `statements` are further lines for the seal of its commit. */
  async record(event: Omit<AuditEvent, "service" | "tenant">, statements?: readonly string[]): Promise<void> {
    const own: AuditEvent = {
      outcome: "success",
      actor: { id: OWN_SERVICE, type: "system" },
      ...event,
      service: OWN_SERVICE,
    };
    await this.committer.commit([prepareEntry(own, COLLECTOR, this.redactor)], statements);
  }

  /** For what must go on whether or not it can be recorded. An event that cannot be stored is logged instead. */
  async tryRecord(event: Omit<AuditEvent, "service" | "tenant">): Promise<void> {
    await this.record(event).catch((error: unknown) => {
      this.log.error({ event: this.redactor.event(event), error: messageOf(error) }, "Cannot store an own event");
    });
  }
}
