import { codeOf, UnavailableError, UserError } from "../errors.js";
import { createProgram } from "./program.js";
import { harmless } from "./terminal.js";

// `otel-audit events | head` closes the pipe early, which is no failure.
process.stdout.on("error", (error) => {
  if (codeOf(error) !== "EPIPE") throw error;
  process.exit();
});

try {
  await createProgram().parseAsync();
} catch (error) {
  if (!(error instanceof UserError || error instanceof UnavailableError)) throw error;
  console.error(`otel-audit: ${error.message.split("\n").map(harmless).join("\n")}`);
  process.exitCode = 1;
}
