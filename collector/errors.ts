/** A mistake or an obstacle that a person can mend. Its message is shown as it is, with no stack. */
export class UserError extends Error {
  override name = "UserError";
}

/** A passing fault: the same call may work later. Answered with 503 or UNAVAILABLE. */
export class UnavailableError extends Error {
  override name = "UnavailableError";
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error ? String(error.code) : undefined;
}

/** Whether the system or ClickHouse ran out of room. */
export function isDiskFull(error: unknown): boolean {
  return /ENOSPC|EDQUOT|NOT_ENOUGH_SPACE|No space left on device|Disk quota exceeded/.test(messageOf(error));
}
