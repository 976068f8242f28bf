// The SDK cannot import the collector's schemas, so this holds the client's types to them.
import type * as Client from "otel-audit/sdk";
import type { z } from "zod";
import type { ErasureRequest, ErasureResult } from "../../../dist/collector/integrity/erasure/erase.js";
import type { Report } from "../../../dist/collector/integrity/verify/report.js";
import type { filterSchema } from "../../../dist/collector/query/filter.js";
import type { RejectedPage } from "../../../dist/collector/query/rejected.js";

type Difference<Left, Right> = Exclude<keyof Left, keyof Right> | Exclude<keyof Right, keyof Left>;
type None<Keys extends never> = Keys;
type Fits<Given extends Expected, Expected> = Difference<Given, Expected>;

export type Checks = [
  None<Difference<z.input<typeof filterSchema>, Client.EventFilter>>,
  None<Fits<Client.ErasureRequest, ErasureRequest>>,
  None<Fits<ErasureResult, Client.Erasure>>,
  None<Fits<Report, Client.VerifyReport>>,
  None<Fits<RejectedPage, Client.RejectedPage>>,
];
