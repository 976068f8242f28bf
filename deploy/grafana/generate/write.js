import { writeFileSync } from "node:fs";
import { generateFiles } from "./files.js";

for (const [path, text] of Object.entries(generateFiles())) {
  writeFileSync(new URL(`../${path}`, import.meta.url), text);
  console.log(`Wrote deploy/grafana/${path}`);
}
