import { ClickHouseError } from "@clickhouse/client";
import { codeOf, messageOf, UnavailableError } from "../../errors.js";
import { QueryError } from "../engine.js";

/**
 * - `busy`: nothing was done, and the same server will soon take the call.
 * - `unfit`: nothing was done, and another server may take it.
 * - `unknown`: it may have run, or may still run.
 * - `refused`: it would fail again.
 */
export type Fault = "busy" | "unfit" | "unknown" | "refused";

/** By ClickHouse's error codes. */
const PASSING_FAULTS: Record<number, Fault> = {
  202: "busy", // TOO_MANY_SIMULTANEOUS_QUERIES
  209: "unknown", // SOCKET_TIMEOUT
  210: "unknown", // NETWORK_ERROR
  216: "busy", // QUERY_WITH_SAME_ID_IS_ALREADY_RUNNING
  225: "unfit", // NO_ZOOKEEPER
  242: "unfit", // TABLE_IS_READ_ONLY
  279: "unfit", // ALL_CONNECTION_TRIES_FAILED
  285: "unfit", // TOO_FEW_LIVE_REPLICAS
  286: "busy", // UNSATISFIED_QUORUM_FOR_PREVIOUS_WRITE
  289: "busy", // REPLICA_IS_NOT_IN_QUORUM
  319: "unknown", // UNKNOWN_STATUS_OF_INSERT
  517: "busy", // CANNOT_ASSIGN_ALTER
  999: "unknown", // KEEPER_EXCEPTION
};

const NOT_CONNECTED = new Set(["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN"]);

export function classify(error: unknown): Fault {
  const refusal = toQueryError(error);
  if (refusal) return PASSING_FAULTS[refusal.code] ?? "refused";
  return NOT_CONNECTED.has(codeOf(error) ?? "") ? "unfit" : "unknown";
}

/** The error that `Connection` promises, for one of the client's. Its message may reach a caller, its cause not. */
export function translate(error: unknown): Error {
  const refusal = toQueryError(error);
  if (refusal && classify(error) === "refused") return refusal;
  const reason = refusal ? `code ${refusal.code}` : (codeOf(error) ?? "no usable reply in time");
  return new UnavailableError(`ClickHouse is not available (${reason}).`, { cause: error });
}

export function toQueryError(error: unknown): QueryError | undefined {
  if (error instanceof ClickHouseError) {
    return new QueryError(`Code: ${error.code}. DB::Exception: ${error.message}(${error.type})`, Number(error.code));
  }
  const code = /^Code: (\d+)\./.exec(messageOf(error))?.[1];
  return code === undefined ? undefined : new QueryError(messageOf(error).trim(), Number(code));
}

/** READONLY, UNKNOWN_USER, WRONG_PASSWORD, REQUIRED_PASSWORD, ACCESS_DENIED and AUTHENTICATION_FAILED. */
export function isAccessFault({ code }: QueryError): boolean {
  return [164, 192, 193, 194, 497, 516].includes(code);
}
