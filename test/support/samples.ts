import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** Other people's files, kept beside the checkout and not in it. Tests that read them are skipped where they are absent. */
export const SAMPLES = fileURLToPath(new URL("../../../shared/samples/", import.meta.url));
export const hasSamples = existsSync(SAMPLES);
