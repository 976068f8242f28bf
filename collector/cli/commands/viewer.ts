import type { Command } from "commander";
import { ANONYMOUS, type Principal } from "../../auth/principal.js";
import type { Link } from "../../auth/viewer-access.js";
import { Api, addConnectionFlags, type ConnectionFlags } from "../connection.js";
import { harmless, printJson } from "../terminal.js";

interface Flags extends ConnectionFlags {
  tenant?: string;
  json?: boolean;
}

export function addViewerCommand(program: Command): void {
  addConnectionFlags(program.command("viewer").description("print a link that opens the viewer signed in, once"))
    .option("--tenant <tenant>", "a read-only link to this tenant's events")
    .option("--json", "print JSON")
    .addHelpText("after", "\nExamples:\n  otel-audit viewer\n  otel-audit viewer --tenant acme")
    .action(printLink);
}

async function printLink(flags: Flags): Promise<void> {
  const link = await createLink(new Api(flags), flags.tenant);
  if (flags.json) return printJson(link);
  // Only the link goes to standard output, so that `open "$(otel-audit viewer)"` works.
  if (link.expiresAt) console.error(`This link works once, until ${harmless(link.expiresAt)}:`);
  console.log(harmless(link.url));
}

async function createLink(api: Api, tenant: string | undefined): Promise<Pick<Link, "url"> & Partial<Link>> {
  if (tenant !== undefined) return api.json("/api/v1/viewer/links", { body: { tenant } });
  const me = await api.json<Principal>("/api/v1/me");
  if (me.tokenId === ANONYMOUS.tokenId) return { url: api.url };
  const scope = me.tenant === undefined ? { allTenants: true } : { tenant: me.tenant };
  return api.json("/api/v1/viewer/links", { body: { ...scope, role: me.role } });
}
