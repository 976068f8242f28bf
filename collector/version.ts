import { createRequire } from "node:module";

/** The path is as seen from dist/collector/. */
export const VERSION: string = createRequire(import.meta.url)("../../package.json").version;
