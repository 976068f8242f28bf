import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { ROOT } from "../support/collector.js";

test("a mistyped action or wrong details does not compile, and the client's types match the API's", () => {
  const args = ["node_modules/typescript/bin/tsc", "--project", "test/sdk/types"];
  expect(spawnSync(process.execPath, args, { cwd: ROOT, encoding: "utf8" })).toMatchObject({ stdout: "", status: 0 });
});
