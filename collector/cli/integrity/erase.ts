import type { Command } from "commander";
import { UserError } from "../../errors.js";
import { type ErasureResult, erasureRequestSchema } from "../../integrity/erasure/erase.js";
import { harmless, printJson } from "../terminal.js";
import { callLongWork, findPlace, type PlaceFlags, withProgress, withStopped } from "./place.js";
import { counted, printFindings } from "./print.js";

export interface EraseFlags extends PlaceFlags {
  actor: string;
  tenant?: string;
  targetType?: string[];
  also?: string[];
  reference?: string;
  dryRun?: boolean;
  skipDamaged?: boolean;
}

const MAX_VALUES_SHOWN = 10;

export async function erase(flags: EraseFlags, command: Command): Promise<void> {
  const { actor, tenant, targetType: targetTypes, also, reference, dryRun, skipDamaged } = flags;
  const request = { actor, tenant, targetTypes, also, reference, dryRun, skipDamaged };
  const [issue] = erasureRequestSchema.safeParse(request).error?.issues ?? [];
  if (issue) throw new UserError(`--${String(issue.path[0])}: ${issue.message}.`);

  const place = await findPlace(flags, command);
  const result = await withProgress((onProgress) =>
    "api" in place
      ? callLongWork<ErasureResult>(place.api, "/api/v1/erase", request, onProgress)
      : withStopped(place.config, (integrity, caller) => integrity.erase(request, caller, onProgress)),
  );
  if (flags.json) printJson(result);
  else printResult(result);
  if (result.damaged.length > 0) process.exitCode = 1;
}

function printResult({
  dryRun,
  events,
  roles,
  commits,
  rejected,
  damaged,
  oldParts,
  values = {},
}: ErasureResult): void {
  for (const [kind, found] of Object.entries(values).filter(([, each]) => each.length > 0)) {
    const shown = found.slice(0, MAX_VALUES_SHOWN).map((value) => JSON.stringify(value));
    const more = found.length > shown.length ? ` and ${found.length - shown.length} more` : "";
    console.log(harmless(`Their ${kind}: ${shown.join(", ")}${more}`));
  }
  printFindings(damaged);
  if (damaged.length > 0) console.log("The commits above do not verify, so the person stays in them.");
  else if (events + rejected === 0) console.log("No stored event or rejected record names that person.");
  if (events + rejected > 0) {
    console.log(
      `${dryRun ? "Would erase" : "Erased"} the person from ${counted(events, "event")} in ${counted(commits, "commit")} ` +
        `(${roles.actor} as actor, ${roles.target} as target, ${roles.mention} mentioned) ` +
        `and ${counted(rejected, "rejected record")}.`,
    );
  }
  if (oldParts > 0) console.log(`ClickHouse has yet to delete ${counted(oldParts, "replaced part")} from its disk.`);
  console.log(
    dryRun ? "Nothing was changed: this was a dry run." : "Archives, backups and forwarded copies are not changed.",
  );
}
