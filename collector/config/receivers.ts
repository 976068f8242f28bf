import type { z } from "zod";
import { listenAddress, section } from "./values.js";

export const receiversSchema = section({
  otlp: section({
    protocols: section({
      http: section({ endpoint: listenAddress.prefault("127.0.0.1:4318") }).prefault({}),
      grpc: section({ endpoint: listenAddress.prefault("127.0.0.1:4317") }).optional(),
    }).prefault({}),
  }).prefault({}),
});

export type ReceiversConfig = z.output<typeof receiversSchema>;
