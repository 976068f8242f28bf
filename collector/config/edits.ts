import { createHmac, randomBytes } from "node:crypto";
import { changedPaths } from "../../sdk/src/changes.js";
import type { Changes, Json } from "../../sdk/src/event.js";
import type { DataDirectory } from "../data-directory.js";
import type { Config } from "./schema.js";
import { Secret } from "./values.js";

const FILE = "last-config.json";

interface Snapshot {
  /** Stays in the data directory, so a reader of the trail cannot test guesses of a secret. */
  salt: string;
  config: Json;
}

/** Reports what changed since the last start, and remembers this configuration once that report is stored. */
export async function reportConfigEdit(
  config: Config,
  directory: DataDirectory,
  report: (changes: Changes) => Promise<void>,
): Promise<void> {
  const last: Snapshot | undefined = JSON.parse(directory.read(FILE) ?? "null") ?? undefined;
  const salt = last?.salt ?? randomBytes(16).toString("hex");
  const current = describe(config, salt);
  if (last) {
    const changed = changedPaths(last.config, current);
    if (changed.length === 0) return;
    await report({ before: last.config, after: current, changed });
  }
  directory.write(FILE, JSON.stringify({ salt, config: current }));
}

/** The configuration as JSON, with a keyed digest in place of each secret. */
function describe(config: Config, salt: string): Json {
  const text = JSON.stringify(config, function (this: Record<string, unknown>, key, value) {
    const original = this[key];
    if (original instanceof Secret) {
      const digest = createHmac("sha256", salt).update(original.reveal()).digest("hex");
      return `hidden:${digest.slice(0, 8)}`;
    }
    return value === Number.POSITIVE_INFINITY ? "forever" : value;
  });
  return JSON.parse(text);
}
