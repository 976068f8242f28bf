import { z } from "zod";
import { outputStatusSchema } from "../../outputs/status.js";
import type { Services } from "../../services.js";
import type { App } from "../app.js";
import { problemSchema } from "../problem.js";

/** Outputs span tenants, and need an admin of all of them. */
export function outputRoutes(app: App, { outputs }: Pick<Services, "outputs">): void {
  app.get(
    "/api/v1/outputs",
    {
      schema: {
        tags: ["operations"],
        summary: "The state of each output and alert rule, whichever collector runs it",
        querystring: z.strictObject({}),
        response: { 200: z.object({ outputs: z.array(outputStatusSchema) }), default: problemSchema },
      },
    },
    async () => ({ outputs: await outputs.statuses() }),
  );
}
