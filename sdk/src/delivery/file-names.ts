// A spool file's name says whose events it holds and which process has them, so that one rename hands it over.
import { readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { fingerprint } from "../redaction/index.js";
import { FORMAT_VERSION } from "./lines.js";

/** Who the events are from and for, each as a hash. */
export interface Route {
  service: string;
  destination: string;
  credential: string;
}

export interface SpoolName extends Route {
  /** A UUIDv7, so that names sort by age. */
  id: string;
  owner: string;
}

/** The owner of a file that its process let go of. */
export const NO_OWNER = "free";

const NAME = new RegExp(`^v${FORMAT_VERSION}_(\\w+)-(\\w+)-(\\w+)_([\\da-f-]{36})_([\\da-z-]+)\\.jsonl$`);

export function formatName({ service, destination, credential, id, owner }: SpoolName): string {
  return `v${FORMAT_VERSION}_${service}-${destination}-${credential}_${id}_${owner}.jsonl`;
}

export function parseName(fileName: string): SpoolName | undefined {
  const [, service = "", destination = "", credential = "", id = "", owner] = NAME.exec(fileName) ?? [];
  return owner ? { service, destination, credential, id, owner } : undefined;
}

/** A new token for the same collector, or a new address for the same token, is the same trail. Both at once is not. */
export function leadsToSameTrail(left: Route, right: Route): boolean {
  return left.destination === right.destination || left.credential === right.credential;
}

export function newOwner(): string {
  return `${processSpace()}-${process.pid}-${crypto.randomUUID().slice(0, 8)}`;
}

/** True only where that is certain. A process id says nothing about another machine or container. */
export function isKnownDead(owner: string, ownOwner: string): boolean {
  if (owner === NO_OWNER) return true;
  const [space, pid] = owner.split("-");
  if (space !== ownOwner.split("-")[0]) return false;
  try {
    process.kill(Number(pid), 0);
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ESRCH";
  }
}

function processSpace(): string {
  try {
    return fingerprint(hostname() + readlinkSync("/proc/self/ns/pid"));
  } catch {
    return fingerprint(hostname());
  }
}
