import type { Caller } from "../../auth/principal.js";
import type { RetentionPolicy } from "../../config/retention.js";
import type { DataDirectory } from "../../data-directory.js";
import type { Person } from "../erasure/person.js";

const FILE = "pending-operation.json";

export interface Erasure {
  kind: "erasure";
  caller: Caller;
  person: Person;
  reference?: string;
}

export interface RetentionChange {
  kind: "retention";
  caller: Caller;
  policy: RetentionPolicy;
}

/**
 * All that is needed to take an operation up again. It is kept in the data directory and not in the trail, because
 * it names the person, whom rows that are already erased no longer do.
 */
export type Pending = Erasure | RetentionChange;

export function savePending(directory: DataDirectory, pending: Pending): void {
  directory.write(FILE, JSON.stringify(pending));
}

export function readPending(directory: DataDirectory): Pending | undefined {
  const text = directory.read(FILE);
  // JSON writes a time to live of Infinity as null.
  return text && JSON.parse(text, (key, value) => (key === "ttl" ? (value ?? Number.POSITIVE_INFINITY) : value));
}

export function clearPending(directory: DataDirectory): void {
  directory.remove(FILE);
}
