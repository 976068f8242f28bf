import type { Command } from "commander";
import type { KeyList } from "../../http/routes/integrity.js";
import { readTrustedKeys } from "../../seal/key-files.js";
import { formatTrustedKey } from "../../seal/trust.js";
import { harmless, printJson } from "../terminal.js";
import { findPlace, type PlaceFlags, withStopped } from "./place.js";

/** One key a line, so that the output serves as the file of `--key`. */
export async function listKeys(flags: PlaceFlags, command: Command): Promise<void> {
  const place = await findPlace(flags, command);
  const trusted =
    "api" in place
      ? (await place.api.json<KeyList>("/api/v1/keys")).trusted
      : readTrustedKeys(place.directory, place.config.processors.seal).map(formatTrustedKey);
  if (flags.json) printJson({ trusted });
  else for (const line of trusted) console.log(harmless(line));
}

export async function rotateKey(flags: PlaceFlags, command: Command): Promise<void> {
  const place = await findPlace(flags, command);
  const current =
    "api" in place
      ? (await place.api.json<KeyList>("/api/v1/keys/rotate", { method: "POST" })).current
      : await withStopped(place.config, async (integrity, caller, { sealer }) => {
          await integrity.rotateKey(caller);
          return sealer.publicKey.text;
        });
  if (flags.json) return printJson({ current });
  console.error("Seals are now signed with a new key. Give its public half to whoever verifies this trail:");
  console.log(harmless(current));
}
