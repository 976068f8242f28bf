import { codeOf, isDiskFull, messageOf, UnavailableError, UserError } from "../errors.js";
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
  console.error(`otel-audit: ${explain(error).split("\n").map(harmless).join("\n")}`);
  process.exitCode = 1;
}

/** Throws what no person can mend, so that its stack is shown. */
function explain(error: unknown): string {
  if (error instanceof UserError || error instanceof UnavailableError) return error.message;
  if (isDiskFull(error)) return `The disk is full (${messageOf(error)}). Make room, and try again.`;
  throw error;
}
