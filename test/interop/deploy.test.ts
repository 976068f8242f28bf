// The files of deploy/ and .github/, read by the tools that can judge them without running a container.
import { execFile, spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseEnv, promisify } from "node:util";
import { beforeAll, describe, expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { loadConfig } from "../../collector/config/load.js";
import { ROOT, scratchDirectory } from "../support/collector.js";

const run = (program: string, args: string[], options = {}) =>
  promisify(execFile)(program, args, { cwd: ROOT, ...options });
const has = (program: string) => spawnSync(program, ["--help"]).error === undefined;
const read = (path: string) => readFileSync(join(ROOT, path), "utf8");

const venv = join(ROOT, ".cache/deploy-tools");
const tool = (name: string) => join(venv, "bin", name);

beforeAll(async () => {
  await run("python3", ["-m", "venv", venv]);
  await run(tool("pip"), [
    "install",
    "--quiet",
    "--only-binary",
    ":all:",
    "-r",
    "test/interop/deploy-requirements.txt",
  ]);
});

describe("the Dockerfile", () => {
  const dockerfile = read("deploy/Dockerfile");

  test("passes hadolint, and ends as a user other than root", async () => {
    expect((await run(tool("hadolint"), ["deploy/Dockerfile"])).stdout).toBe("");
    expect(dockerfile.match(/^(FROM|USER) .*/gm).at(-1)).toBe("USER 1000:1000");
  });

  test("copies what exists, and the build is given nothing else", () => {
    const copied = [...dockerfile.matchAll(/^COPY ([^-].*) \S+$/gm)].flatMap(([, sources]) => sources.split(" "));
    const given = [...read("deploy/Dockerfile.dockerignore").matchAll(/^!(.*)/gm)].map(([, name]) => name);
    expect(new Set(copied)).toEqual(new Set(given));
    expect(copied.filter((name) => !existsSync(join(ROOT, name)))).toEqual([]);
  });
});

describe("compose", () => {
  const directory = scratchDirectory();
  const envFile = join(directory, ".env");
  const makeEnv = () => run(join(ROOT, "deploy/compose/make-env.sh"), [], { cwd: directory });
  async function resolve(file: string, secrets = envFile) {
    const args = ["--file", `deploy/compose/${file}`, "--env-file", secrets, "config", "--format", "json"];
    const { stdout, stderr } = await run(tool("docker-compose"), args);
    // The program that pip installs around Compose exits 0 whatever happens.
    if (stdout === "") throw new Error(stderr);
    return JSON.parse(stdout).services;
  }
  beforeAll(async () => void (await makeEnv()));

  test("make-env.sh writes secrets that differ, for the owner alone, and never replaces them", async () => {
    const text = readFileSync(envFile, "utf8");
    const secrets = Object.values(parseEnv(text));
    for (const secret of secrets) expect(secret).toMatch(/^[0-9a-f]{48}$/);
    expect(new Set(secrets).size).toBe(7);
    expect(statSync(envFile).mode & 0o777).toBe(0o600);
    await expect(makeEnv()).rejects.toThrow(".env");
    expect(readFileSync(envFile, "utf8")).toBe(text);
  });

  test.each(["compose.yaml", "cluster.yaml"])("%s is refused without its secrets", async (file) => {
    const empty = join(directory, "empty.env");
    writeFileSync(empty, "");
    await expect(resolve(file, empty)).rejects.toThrow("run ./make-env.sh");
  });

  test.each(["compose.yaml", "cluster.yaml"])(
    "%s has no fixed password, opens loopback only, and gives each mounted file its variables",
    async (file) => {
      const secrets = Object.values(parseEnv(readFileSync(envFile, "utf8")));
      const services = await resolve(file);
      expect(Object.keys(services)).toHaveLength(3);
      for (const name of Object.keys(services)) {
        const { environment, ports = [], volumes } = services[name];
        for (const key of Object.keys(environment).filter((each) => /PASSWORD|TOKEN|SECRET/.test(each))) {
          expect(secrets, key).toContain(environment[key]);
        }
        for (const port of ports) expect(port.host_ip).toBe("127.0.0.1");
        for (const { source } of volumes.filter(({ type }) => type === "bind")) {
          const text = statSync(source).isFile() ? readFileSync(source, "utf8") : "";
          for (const [, variable] of text.matchAll(/(?:from_env="|\$\{?(?:env:)?)([A-Z_]{4,})/g)) {
            expect(environment, source).toHaveProperty(variable);
          }
        }
      }
    },
  );

  test("the collector takes its configuration", async () => {
    const { environment } = (await resolve("compose.yaml")).collector;
    const { clickhouse } = loadConfig(join(ROOT, "deploy/compose/otel-config.yaml"), environment).exporters;
    expect(clickhouse.password.reveal()).toBe(environment.AUDIT_WRITER_PASSWORD);
    expect(read("deploy/clickhouse/users.xml")).toContain(`<${clickhouse.migrator.username}>`);
  });
});

describe("Kubernetes", () => {
  const validate = (file: string) => run(tool("kubernetes-validate"), ["--strict", file]);

  test("the manifests fit the API's schemas, where a misspelt key would not", async () => {
    await validate("deploy/kubernetes/collector.yaml");
    const misspelt = join(scratchDirectory(), "misspelt.yaml");
    writeFileSync(misspelt, read("deploy/kubernetes/collector.yaml").replace("readinessProbe", "readyProbe"));
    await expect(validate(misspelt)).rejects.toMatchObject({ stdout: expect.stringContaining("readyProbe") });
  });

  test.skipIf(!has("kubectl"))("kustomize puts the image and the configuration into the pods", async () => {
    const { stdout } = await run("kubectl", ["kustomize", "deploy/kubernetes"]);
    const objects = Object.fromEntries(parseAllDocuments(stdout).map((each) => [each.get("kind"), each.toJS()]));
    const pod = objects.StatefulSet.spec.template.spec;
    expect(pod.containers[0].image).toMatch(/\/otel-audit:/);
    expect(pod.volumes[0].configMap.name).toBe(objects.ConfigMap.metadata.name);
  });

  test("the collector takes its configuration, with the Secret that the manual makes", () => {
    const secrets = scratchDirectory();
    for (const [, name] of read("docs/deploy.md").matchAll(/--from-(?:literal|file)=([\w.-]+)/g)) {
      writeFileSync(join(secrets, name), name);
    }
    const file = join(secrets, "otel-config.yaml");
    writeFileSync(file, read("deploy/kubernetes/otel-config.yaml").replaceAll("/run/secrets/otel-audit", secrets));
    const { processors, exporters } = loadConfig(file, {});
    expect(processors.seal.signing_key.reveal()).toBe("signing-key.pem");
    expect(exporters.clickhouse).toMatchObject({ cluster_name: "audit", endpoint: { length: 3 } });
  });
});

describe.skipIf(!has("systemd-analyze"))("the systemd unit", () => {
  const unit = "deploy/systemd/otel-audit.service";

  test("passes systemd-analyze verify without a remark", async () => {
    const { stdout, stderr } = await run("systemd-analyze", ["verify", "--man=no", unit]);
    expect(stdout + stderr).not.toContain("otel-audit");
  });

  test("has an exposure of at most 2.5 out of 10", async () => {
    const { stdout } = await run("systemd-analyze", ["security", "--offline=true", unit]);
    expect(Number(/Overall exposure level for \S+ ([\d.]+)/.exec(stdout)[1])).toBeLessThanOrEqual(2.5);
  });
});

test("the workflows fit GitHub's schema, and name test files that exist", async () => {
  const files = readdirSync(join(ROOT, ".github/workflows")).map((name) => `.github/workflows/${name}`);
  await run(tool("check-jsonschema"), ["--builtin-schema", "vendor.github-workflows", ...files]);
  const named = files.flatMap((file) => read(file).match(/test\/\S+\.ts/g) ?? []);
  expect(named).toContain("test/server/contract.test.ts");
  expect(named.filter((name) => !existsSync(join(ROOT, name)))).toEqual([]);
});
