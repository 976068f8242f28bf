import { z } from "zod";
import { parsed } from "../../config/values.js";
import { erasureRequestSchema, erasureResultSchema } from "../../integrity/erasure/erase.js";
import { retentionRequestSchema, retentionResultSchema } from "../../integrity/retention/apply.js";
import { overviewSchema, readOverview } from "../../integrity/retention/overview.js";
import { reportSchema } from "../../integrity/verify/report.js";
import { moment } from "../../query/filter.js";
import { formatTrustedKey, parseTrustedKey } from "../../seal/trust.js";
import type { Services } from "../../services.js";
import { callerOf } from "../access.js";
import type { App } from "../app.js";
import { answerLongWork, LONG_WORK } from "../long-work.js";
import { problemSchema } from "../problem.js";
import { proofRoutes } from "./proof.js";

const tags = ["integrity"];

const verifyRequestSchema = z.strictObject({
  since: moment.optional().describe("the first time of receipt"),
  until: moment.optional().describe("the last time of receipt"),
  checkpoint: z.string().optional().describe("the checkpoint of an earlier report"),
  keys: z.array(parsed(parseTrustedKey, "a public key")).min(1).optional().describe("trust only these public keys"),
});

const keysSchema = z.object({
  current: z.string().describe("The public key of the one that signs now"),
  trusted: z.array(z.string()),
});

export type KeyList = z.output<typeof keysSchema>;

/** All but proofs span tenants, and need an admin of all of them. */
export function integrityRoutes(app: App, services: Services): void {
  proofRoutes(app, services);
  verifyRoutes(app, services);
  rewriteRoutes(app, services);
  custodyRoutes(app, services);
}

function verifyRoutes(app: App, { integrity }: Pick<Services, "integrity">): void {
  app.post(
    "/api/v1/verify",
    {
      schema: {
        tags,
        summary: "Verify the trail against its seals. The status is 200 also where `ok` is false.",
        description: LONG_WORK,
        body: verifyRequestSchema.nullish(),
        response: { 200: reportSchema, default: problemSchema },
      },
    },
    (request, reply) =>
      answerLongWork(request, reply, (onProgress) =>
        integrity.verify(request.body ?? {}, callerOf(request), onProgress),
      ),
  );

  app.get(
    "/api/v1/verify",
    {
      schema: {
        tags,
        summary: "The report of this collector's last verification",
        response: { 200: z.object({ last: reportSchema.nullable(), running: z.boolean() }), default: problemSchema },
      },
    },
    () => ({ last: integrity.lastReport(), running: integrity.isVerifying }),
  );
}

function rewriteRoutes(
  app: App,
  { integrity, engine, config }: Pick<Services, "integrity" | "engine" | "config">,
): void {
  app.get(
    "/api/v1/retention",
    {
      schema: {
        tags,
        summary: "The rules of retention, and what expires when",
        response: { 200: overviewSchema, default: problemSchema },
      },
    },
    () => readOverview(engine, config.exporters.clickhouse),
  );

  app.post(
    "/api/v1/retention/apply",
    {
      schema: {
        tags,
        summary: "Give stored events the expiry of today's rules",
        description: LONG_WORK,
        body: retentionRequestSchema,
        response: { 200: retentionResultSchema, default: problemSchema },
      },
    },
    (request, reply) =>
      answerLongWork(request, reply, (onProgress) =>
        integrity.applyRetention(request.body, callerOf(request), onProgress),
      ),
  );

  app.post(
    "/api/v1/erase",
    {
      schema: {
        tags,
        summary: "Remove a person's identifying values",
        description: LONG_WORK,
        body: erasureRequestSchema,
        response: { 200: erasureResultSchema, default: problemSchema },
      },
    },
    (request, reply) =>
      answerLongWork(request, reply, (onProgress) => integrity.erase(request.body, callerOf(request), onProgress)),
  );
}

function custodyRoutes(app: App, { integrity, sealer }: Pick<Services, "integrity" | "sealer">): void {
  const listKeys = (): KeyList => ({
    current: sealer.publicKey.text,
    trusted: sealer.trustedKeys().map(formatTrustedKey),
  });

  app.get(
    "/api/v1/keys",
    {
      config: { access: "read" },
      schema: { tags, summary: "The public keys of seals", response: { 200: keysSchema, default: problemSchema } },
    },
    listKeys,
  );

  app.post(
    "/api/v1/keys/rotate",
    { schema: { tags, summary: "Change to a new signing key", response: { 200: keysSchema, default: problemSchema } } },
    async (request) => {
      await integrity.rotateKey(callerOf(request));
      return listKeys();
    },
  );

  app.post(
    "/api/v1/backup",
    { schema: { tags, summary: "A backup of the embedded store, as a tar file without the signing key" } },
    async (request, reply) => {
      const { content, bytes } = await integrity.backUp(callerOf(request));
      return reply.type("application/x-tar").header("content-length", bytes).send(content);
    },
  );
}
