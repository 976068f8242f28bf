/** The ClickHouse errors that `/sql` raises by itself: their codes, and the HTTP status of each. */
const ERRORS = {
  BAD_ARGUMENTS: [36, 400],
  SYNTAX_ERROR: [62, 400],
  UNKNOWN_FORMAT: [73, 400],
  UNKNOWN_DATABASE: [81, 404],
  READONLY: [164, 403],
  TOO_MANY_SIMULTANEOUS_QUERIES: [202, 503],
  MEMORY_LIMIT_EXCEEDED: [241, 400],
  QUERY_WAS_CANCELLED: [394, 503],
  TOO_MANY_ROWS_OR_BYTES: [396, 400],
  UNKNOWN_QUERY_PARAMETER: [456, 400],
  ACCESS_DENIED: [497, 403],
  AUTHENTICATION_FAILED: [516, 401],
  UNKNOWN_EXCEPTION: [1002, 500],
} as const;

export type SqlErrorType = keyof typeof ERRORS;

/** A refusal, worded as ClickHouse words its own so that its clients can parse it. */
export class SqlError extends Error {
  override name = "SqlError";
  readonly code: number;
  readonly statusCode: number;

  constructor(type: SqlErrorType, detail: string) {
    const [code, statusCode] = ERRORS[type];
    super(`Code: ${code}. DB::Exception: ${detail} (${type})`);
    this.code = code;
    this.statusCode = statusCode;
  }
}
