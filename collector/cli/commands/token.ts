import { type Command, Option } from "commander";
import { ADMIN_TOKEN_FILE } from "../../auth/admin-token.js";
import { ROLES } from "../../auth/principal.js";
import { newSecret } from "../../auth/tokens.js";
import { parseDuration } from "../../config/values.js";
import { CHAIN_FILE } from "../../data-directory.js";
import { UserError } from "../../errors.js";
import type { TokenInfo } from "../../http/routes/tokens.js";
import { ADDRESS_FILE, Api, addConnectionFlags, type ConnectionFlags, dataDirectoryOf } from "../connection.js";
import { harmless, printJson, printTable } from "../terminal.js";

interface Flags extends ConnectionFlags {
  json?: boolean;
}

interface CreateFlags extends Flags {
  name: string;
  role: string;
  tenant?: string;
  expires?: string;
}

const EXAMPLES = `
Examples:
  otel-audit token create --name billing --role ingest
  otel-audit token create --name acme-auditor --role read --tenant acme --expires 30d
  otel-audit token revoke tok_5f1c0a9e7b3d2c48`;

export function addTokenCommand(program: Command): void {
  const token = program.command("token").description("create, list and revoke tokens").addHelpText("after", EXAMPLES);

  addConnectionFlags(token.command("create").description("create a token, and print it this once"))
    .requiredOption("--name <name>", "what it is for")
    .addOption(new Option("--role <role>", "what it may do").choices(ROLES).makeOptionMandatory())
    .option("--tenant <tenant>", "the only tenant that it may read or write")
    .option("--expires <when>", "an RFC 3339 time, or a duration such as 30d")
    .option("--json", "print JSON")
    .action(create);

  addConnectionFlags(token.command("list").description("list tokens")).option("--json", "print JSON").action(list);

  addConnectionFlags(token.command("revoke <id>").description("revoke a token")).action(revoke);

  token
    .command("recover")
    .description("replace a lost admin token, from the collector's own machine")
    .option("--data <dir>", "the collector's data directory (default: $AUDIT_DATA_DIR, else ./data)")
    .action(recover);
}

async function create(flags: CreateFlags): Promise<void> {
  const { name, role, tenant, expires } = flags;
  const lifetime = parseDuration(expires ?? "");
  const expiresAt = lifetime === undefined ? expires : (new Date(Date.now() + lifetime).toJSON() ?? expires);
  const created = await new Api(flags).json<TokenInfo & { token: string }>("/api/v1/tokens", {
    body: { name, role, tenant, expiresAt },
  });
  if (flags.json) return printJson(created);
  // Only the secret goes to standard output, so that `TOKEN=$(otel-audit token create …)` works.
  console.error(`Created ${created.id}. Its secret is not shown again:`);
  console.log(created.token);
}

async function list(flags: Flags): Promise<void> {
  const answer = await new Api(flags).json<{ tokens: TokenInfo[] }>("/api/v1/tokens");
  if (flags.json) return printJson(answer);
  printTable(answer.tokens, [
    { title: "ID", text: (token) => token.id },
    { title: "NAME", text: (token) => token.name, maxWidth: 40 },
    { title: "ROLE", text: (token) => token.role },
    { title: "TENANT", text: (token) => token.tenant, maxWidth: 30 },
    { title: "STATE", text: (token) => token.state, style: (token) => (token.state === "active" ? "green" : "dim") },
    { title: "CREATED", text: (token) => token.createdAt },
    { title: "EXPIRES", text: (token) => token.expiresAt },
  ]);
}

async function revoke(id: string, flags: ConnectionFlags): Promise<void> {
  await new Api(flags).request(`/api/v1/tokens/${encodeURIComponent(id)}`, { method: "DELETE" });
  console.log(`Revoked ${harmless(id)}.`);
}

/** Being able to write the data directory is the proof. The collector takes the new token up when it first sees it. */
async function recover(flags: ConnectionFlags): Promise<void> {
  const directory = dataDirectoryOf(flags);
  if (directory.read(CHAIN_FILE) === undefined) {
    throw new UserError(`${directory.path} is not a collector's data directory. Name it with --data.`);
  }
  const token = newSecret();
  directory.write(ADMIN_TOKEN_FILE, `${token}\n`);
  const isTakenUp =
    directory.read(ADDRESS_FILE) !== undefined &&
    (await new Api({ ...flags, token }).request("/api/v1/me").then(
      () => true,
      () => false,
    ));
  console.log(`A new admin token is in ${directory.pathOf(ADMIN_TOKEN_FILE)}.`);
  console.log(isTakenUp ? "The old one is revoked." : "It replaces the old one when the collector next starts.");
}
