// A deployment job with no HTTP in it. It ends without `shutdown`, and its events are still sent.
import { userInfo } from "node:os";
import { createAuditLogger, withAuditContext } from "otel-audit/sdk";
import { z } from "zod";

const version = z.object({ version: z.string().regex(/^\d+\.\d+\.\d+$/) });
const audit = createAuditLogger({
  service: "deployments",
  actions: { "deploy.apply": version, "deploy.release": version, "deploy.rollback": version },
});

const live = new Map();

async function deploy(site, environment, version) {
  const siteAudit = audit.with({ tenant: site, environment, target: { type: "site", id: site } });
  const slot = `${site}/${environment}`;
  const previous = live.get(slot);
  const switchTo = (next, event) => {
    event.set({ changes: { before: { version: live.get(slot) }, after: { version: next } } });
    live.set(slot, next);
  };

  await siteAudit.track({ action: "deploy.apply", details: { version } }, async (event) => {
    event.set({ attributes: { "deploy.files": 42 } });
  });
  try {
    await siteAudit.track({ action: "deploy.release", details: { version } }, async (event) => {
      switchTo(version, event);
      if (version === "2.0.0") throw new Error("The health check failed.");
    });
  } catch {
    siteAudit.track({ action: "deploy.rollback", details: { version: previous } }, (event) =>
      switchTo(previous, event),
    );
  }
  console.log(`${slot} runs ${live.get(slot)}`);
}

await withAuditContext({ actor: { id: process.env.DEPLOYER ?? userInfo().username, type: "user" } }, async () => {
  await deploy("shop", "staging", "1.4.0");
  await deploy("shop", "production", "1.4.0");
  await deploy("blog", "production", "1.9.2");
  await deploy("blog", "production", "2.0.0");
});
