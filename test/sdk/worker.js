import { auditFetch, createAuditLogger, requestAudit } from "otel-audit/sdk/workers";

const logger = (_request, env, executionContext) =>
  createAuditLogger({
    url: env.AUDIT_URL,
    token: env.AUDIT_TOKEN,
    service: "edge",
    executionContext,
    onError: () => {},
  });

const auditing = auditFetch(logger, { trustedProxies: 1, ipHeader: "cf-connecting-ip" });

export default {
  fetch: auditing.action("key.create", async (request, env, executionContext) => {
    if (request.url.endsWith("/slow")) {
      await logger(request, env, executionContext).commit({ action: "begun" });
      await new Promise((resolve) => setTimeout(resolve, 500));
    }
    requestAudit().set({ details: { password: "hush" } });
    try {
      if (request.url.endsWith("/commit")) await requestAudit().commit();
    } catch {
      return new Response(null, { status: 503 });
    }
    return new Response(null, { status: 204 });
  }),
};
