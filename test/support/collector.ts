import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll } from "vitest";
import { stringify } from "yaml";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const BIN = join(ROOT, "dist/collector/cli/bin.cjs");

const children = new Set<ReturnType<typeof spawn>>();
const directories: string[] = [];

// Whatever a test file started or made is gone when the file ends.
afterAll(async () => {
  await Promise.all([...children].map((child) => child.kill("SIGKILL") && once(child, "exit")));
  for (const directory of directories) rmSync(directory, { recursive: true, force: true });
});

export function scratchDirectory() {
  const directory = mkdtempSync(join(tmpdir(), "otel-audit-test-"));
  directories.push(directory);
  return directory;
}

/** Starts Node on `args`. `output` grows as it prints, and `exited` gives the exit code. */
export function spawnNode(args: string[], { env = {}, cwd = scratchDirectory(), input = "" as string | Buffer } = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(AUDIT|OTEL)_/.test(name));
  const child = spawn(process.execPath, args, { cwd, env: { ...Object.fromEntries(inherited), ...env } });
  children.add(child);
  const output = { stdout: "", stderr: "" };
  child.stdout.setEncoding("utf8").on("data", (text) => {
    output.stdout += text;
  });
  child.stderr.setEncoding("utf8").on("data", (text) => {
    output.stderr += text;
  });
  child.stdin.on("error", () => {}).end(input);
  child.on("exit", () => children.delete(child));
  return { child, output, exited: once(child, "close").then(([code]) => code as number | null) };
}

/** Runs the built CLI to its end. */
export async function runCli(args: string[], options?: Parameters<typeof spawnNode>[1]) {
  const { output, exited } = spawnNode([BIN, ...args], options);
  const code = await exited;
  return { code, ...output };
}

export interface CollectorOptions {
  /** Default: a new scratch directory. */
  data?: string;
  /** The content of otel-config.yaml. Default: the packaged file. */
  config?: object;
  port?: number;
  grpcPort?: number;
  args?: string[];
  env?: Record<string, string>;
}

export type TestCollector = Awaited<ReturnType<typeof startCollector>>;

/** Runs the built program on free loopback ports, and resolves once it listens. */
export async function startCollector(options: CollectorOptions = {}) {
  const { data = join(scratchDirectory(), "data"), config, port = 0, grpcPort = 0, args = [], env = {} } = options;
  const cwd = scratchDirectory();
  if (config) writeFileSync(join(cwd, "otel-config.yaml"), stringify(config));
  const { child, output, exited } = spawnNode(
    [BIN, "start", "--data", data, "--port", String(port), "--grpc-port", String(grpcPort), ...args],
    { env, cwd },
  );
  await new Promise((resolve, reject) => {
    child.stdout.on("data", () => output.stdout.includes("is listening on") && resolve(undefined));
    exited.then((code) => reject(new Error(`The collector ended with ${code}: ${output.stderr}`)));
  });
  const { url, grpcAddress } = JSON.parse(readFileSync(join(data, "address.json"), "utf8"));
  const adminToken = env.AUDIT_ADMIN_TOKEN ?? readFileSync(join(data, "admin-token"), "utf8").trim();

  /** Calls a route as the admin, or with `token` (null for none). A body that is not text or bytes goes as JSON. */
  async function request(path, { token = adminToken, body = undefined, method = undefined, headers = {} } = {}) {
    const isRaw = body === undefined || typeof body === "string" || body instanceof Uint8Array;
    const response = await fetch(url + path, {
      method: method ?? (body === undefined ? "GET" : "POST"),
      body: isRaw ? body : JSON.stringify(body),
      headers: {
        ...(body !== undefined && { "content-type": "application/json" }),
        ...(token && { authorization: `Bearer ${token}` }),
        ...headers,
      },
    });
    const bytes = Buffer.from(await response.arrayBuffer());
    const text = bytes.toString();
    const isJson = /^application\/(problem\+)?json(;|$)/.test(response.headers.get("content-type") ?? "");
    return {
      status: response.status,
      headers: response.headers,
      bytes,
      text,
      body: isJson && text ? JSON.parse(text) : undefined,
    };
  }

  async function succeed(path, requestOptions?) {
    const { status, text, body } = await request(path, requestOptions);
    if (status !== 200 && status !== 201) throw new Error(`${path} answered ${status}: ${text}`);
    return body;
  }

  async function stop(signal: NodeJS.Signals = "SIGTERM") {
    child.kill(signal);
    return exited;
  }

  return {
    url: url as string,
    grpcAddress: grpcAddress as string,
    data,
    adminToken,
    pid: child.pid,
    output,
    request,
    /** Stores events through REST, and gives them as stored. */
    record: async (events) => (await succeed("/api/v1/events", { body: events })).events,
    /** One page of at most 1,000 events. */
    events: async (query = {}) =>
      (await succeed(`/api/v1/events?${new URLSearchParams({ limit: "1000", ...query })}`)).events,
    stats: (query = {}) => succeed(`/api/v1/stats?${new URLSearchParams(query)}`),
    /** Gives the new token's secret. */
    createToken: async (token) =>
      (await succeed("/api/v1/tokens", { body: { name: "test", ...token } })).token as string,
    cli: (cliArgs: string[], cliOptions: Parameters<typeof spawnNode>[1] = {}) =>
      runCli(cliArgs, { ...cliOptions, env: { AUDIT_URL: url, AUDIT_TOKEN: adminToken, ...cliOptions.env } }),
    stop,
    kill: () => stop("SIGKILL"),
    /** Starts the stopped collector again, on the same directory and HTTP port. */
    startAgain: (changes: CollectorOptions = {}) =>
      startCollector({ ...options, data, port: Number(new URL(url).port), ...changes }),
  };
}
