import { type Command, InvalidArgumentError } from "commander";
import { ADMIN_TOKEN_FILE } from "../../auth/admin-token.js";
import type { Collector } from "../../collector.js";
import type { Config } from "../../config/schema.js";
import { ADDRESS_FILE } from "../connection.js";
import type { LocalFlags } from "../local-config.js";

interface StartFlags extends LocalFlags {
  host?: string;
  port?: number;
  grpcPort?: number;
  auth: boolean;
}

export function addStartCommand(program: Command): void {
  program
    .command("start")
    .description("run the collector")
    .option("--config <file>", "the configuration (default: ./otel-config.yaml, else the packaged one)")
    .option("--data <dir>", "the data directory (default: $AUDIT_DATA_DIR, else ./data)")
    .option("--host <address>", "the address to listen on (default: 127.0.0.1)")
    .option("--port <port>", "the port for HTTP (default: 4318)", parsePort)
    .option("--grpc-port <port>", "the port for gRPC (default: 4317)", parsePort)
    .option("--no-auth", "take calls without a token; loopback only")
    .addHelpText(
      "after",
      "\nExamples:\n  otel-audit start\n  otel-audit start --config /etc/otel-audit/otel-config.yaml --host 0.0.0.0",
    )
    .action(start);
}

async function start(flags: StartFlags): Promise<void> {
  // Loaded here, so that the other commands start without the server's code.
  const { createLog, readLocalConfig } = await import("../local-config.js");
  const { startCollector } = await import("../../collector.js");
  const config = applyFlags(readLocalConfig(flags), flags);

  // Listening from the outset means that a signal during the start also ends in a clean stop.
  const signalled = new Promise<string>((resolve) => {
    process.on("SIGTERM", resolve).on("SIGINT", resolve);
  });
  const collector = await startCollector({ config, log: createLog(config), adminToken: process.env.AUDIT_ADMIN_TOKEN });
  const { url, grpcAddress } = collector.listeners;
  const { directory } = collector.services;
  directory.write(ADDRESS_FILE, JSON.stringify({ url, grpcAddress }));
  console.log(describe(collector, await describeViewer(collector)));

  await collector.stop(await signalled);
  directory.remove(ADDRESS_FILE);
}

function applyFlags(config: Config, { host, port, grpcPort, auth }: StartFlags): Config {
  const { protocols } = config.receivers.otlp;
  const { http } = protocols;
  http.endpoint = { host: host ?? http.endpoint.host, port: port ?? http.endpoint.port };
  if (grpcPort !== undefined) protocols.grpc ??= { ...http };
  const { grpc } = protocols;
  if (grpc) grpc.endpoint = { host: host ?? grpc.endpoint.host, port: grpcPort ?? grpc.endpoint.port };
  if (!auth) config.extensions.auth.enabled = false;
  return config;
}

/** A signed-in link is for the person who started the collector. A service's log must not hold one. */
async function describeViewer({ listeners, services }: Collector): Promise<string> {
  const { createStartLink } = await import("../../auth/viewer-access.js");
  const isWatched = process.stdout.isTTY || process.env.npm_lifecycle_event === "start";
  const address = `${services.config.extensions.viewer.public_url ?? listeners.url}/`;
  if (!services.authenticator.enabled) return address;
  const link = isWatched ? await createStartLink(services, listeners.url) : undefined;
  if (!link) return `${address} (\`otel-audit viewer\` prints a link that signs you in)`;
  return `${link}\n               This link signs you in once. \`otel-audit viewer\` prints another.`;
}

function describe({ listeners, services }: Collector, viewer: string): string {
  const { directory, authenticator } = services;
  const tokenFile = directory.read(ADMIN_TOKEN_FILE) && directory.pathOf(ADMIN_TOKEN_FILE);
  const token = tokenFile ? `$(cat ${quoteForShell(tokenFile)})` : "$AUDIT_ADMIN_TOKEN";
  const tokenPlace = tokenFile || "in AUDIT_ADMIN_TOKEN, or wherever you keep it";
  const lines = [
    `otel-audit is listening on ${listeners.url}`,
    `  Viewer       ${viewer}`,
    listeners.grpcAddress && `  OTLP/gRPC    ${listeners.grpcAddress}`,
    `  Data         ${directory.path}`,
    `  Admin token  ${authenticator.enabled ? tokenPlace : "not needed: authentication is off"}`,
    "\nRecord a first event:",
    `  curl ${listeners.url}/api/v1/events \\`,
    authenticator.enabled && `    -H "Authorization: Bearer ${token}" \\`,
    `    -H 'Content-Type: application/json' -d '{"action":"user.login","actor":{"id":"u_1"}}'\n`,
  ];
  return lines.filter(Boolean).join("\n");
}

function quoteForShell(text: string): string {
  return /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new InvalidArgumentError("A port is a number from 0 to 65535.");
}
