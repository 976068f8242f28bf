import { appendFile, open, stat } from "node:fs/promises";
import type { Readable } from "node:stream";
import type { Caller } from "../../auth/principal.js";
import { UserError } from "../../errors.js";
import { hashNote } from "../../seal/note.js";
import type { StoredSeal } from "../../store/commits.js";
import { bind, raw, sql } from "../../store/sql.js";
import type { Trail } from "../rewrite/operation.js";
import { formatManifest, hashStart } from "./manifest.js";
import { clearStaging, stagedFile } from "./staging.js";

export interface Backup {
  content: Readable;
  bytes: number;
}

/** Takes ClickHouse's own backup of the database while ingest goes on. It holds no signing key and no token's secret. */
export async function backUp(trail: Trail, caller: Caller): Promise<Backup> {
  const { engine, directory, sealer, chain } = trail;
  if (engine.shared) {
    throw new UserError("This collector writes to a ClickHouse server. Back that up with its own BACKUP statement.");
  }
  // Recorded first, so that no copy of the trail leaves unrecorded.
  await trail.selfAudit.record({ action: "audit.backup", ...caller });
  const { sequence, seal } = chain.head as StoredSeal;
  const head = { chain: chain.id, sequence, hash: hashNote(seal) };
  const time = new Date().toISOString();

  const file = stagedFile(directory);
  try {
    await engine.execute(sql`BACKUP DATABASE ${raw(engine.database)} TO File(${bind(file)})`);
    const { size } = await stat(file);
    const tar = { bytes: size, hash: await hashStart(file, size) };
    const manifest = formatManifest({ time, database: engine.database, head, tar, keys: sealer.trustedKeys() });
    await appendFile(file, sealer.sign(manifest));
    const handle = await open(file);
    return { bytes: (await handle.stat()).size, content: handle.createReadStream() };
  } finally {
    // The open file outlives its name, so a download that is cut short leaves no copy behind.
    clearStaging(directory);
  }
}
