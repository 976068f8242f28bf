// Builds the repository where that is needed, and copies the SDK's part of the build here for `npm pack`.
import "../scripts/build.js";
import { cpSync, rmSync } from "node:fs";

const here = (path) => new URL(path, import.meta.url);

rmSync(here("dist"), { recursive: true, force: true });
cpSync(here("../dist/sdk/src"), here("dist"), { recursive: true });
cpSync(here("../LICENSE"), here("LICENSE"));
