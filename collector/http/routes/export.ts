import { Readable } from "node:stream";
import { z } from "zod";
import { exportEvents, exportQuerySchema, FORMATS } from "../../query/export/export.js";
import type { Services } from "../../services.js";
import { callerOf } from "../access.js";
import type { App } from "../app.js";
import { describeRead } from "../describe-read.js";
import { Problem, problemSchema } from "../problem.js";

const MAX_EXPORTS_PER_TOKEN = 4;
/** A caller that stops reading holds a query open. */
const IDLE_MILLIS = 5 * 60_000;

const fileSchema = z.unknown().meta({
  type: "string",
  format: "binary",
  description: "The file. Where the export fails midway, the connection is cut before the body's end.",
});

export function exportRoutes(app: App, { engine, readAudit }: Pick<Services, "engine" | "readAudit">): void {
  const running = new Set<{ tokenId: string }>();

  app.get(
    "/api/v1/export",
    {
      config: { access: "read" },
      exposeHeadRoute: false,
      schema: {
        tags: ["events"],
        summary: "Stream every event that matches, as one file",
        querystring: exportQuerySchema,
        produces: Object.values(FORMATS).map(({ contentType }) => contentType),
        response: { 200: fileSchema, default: problemSchema },
      },
    },
    (request, reply) => {
      const { query, principal } = request;
      const slot = { tokenId: principal.tokenId };
      if ([...running].filter(({ tokenId }) => tokenId === slot.tokenId).length >= MAX_EXPORTS_PER_TOKEN) {
        throw new Problem(429, `A token runs at most ${MAX_EXPORTS_PER_TOKEN} exports at once. Wait for one to end.`);
      }

      const pieces = exportEvents(engine, query, principal, async () => {
        const details = { format: query.format, query: describeRead(request), tenant: principal.tenant ?? null };
        await readAudit.recordExport(callerOf(request), details);
        const name = `audit-${new Date().toISOString().replace(/[-:]|\.\d+/g, "")}.${query.format}`;
        // Set this late, so that a refusal is not offered as a download.
        reply.raw.setHeader("content-disposition", `attachment; filename="${name}"`);
        reply.raw.socket?.setTimeout?.(IDLE_MILLIS);
      });
      const body = Readable.from(pieces, { objectMode: false, highWaterMark: 0 });
      running.add(slot);
      body.once("close", () => running.delete(slot));
      return reply.type(FORMATS[query.format].contentType).send(body);
    },
  );
}
