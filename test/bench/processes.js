// Starts the programs under test and reads what they cost from /proc, so the benchmark needs Linux.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const running = new Set();
process.on("exit", () => {
  for (const child of running) child.kill("SIGKILL");
});
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

export function launch(name, command, args, options = {}) {
  const child = spawn(command, args, { stdio: ["ignore", "pipe", "pipe"], ...options });
  running.add(child);
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (text) => {
      output = (output + text).slice(-8000);
    });
  }
  const exited = once(child, "exit").then(() => running.delete(child));
  return {
    name,
    pid: child.pid,
    output: () => output,
    /** Waits until `check` gives something, and fails where the program ends first. */
    ready: (check) =>
      waitFor(name, async () => {
        if (!running.has(child)) throw new Error(`${name} ended: ${output}`);
        return Promise.resolve()
          .then(check)
          .catch(() => undefined);
      }),
    async stop(signal = "SIGTERM") {
      child.kill(signal);
      await exited;
    },
  };
}

export async function waitFor(what, check, { timeoutMillis = 600_000, everyMillis = 50 } = {}) {
  for (const deadline = Date.now() + timeoutMillis; Date.now() < deadline; await sleep(everyMillis)) {
    const result = await check();
    if (result) return result;
  }
  throw new Error(`Gave up waiting for ${what}`);
}

export function waitForIdle(pid) {
  return waitFor("a quiet process", async () => {
    const before = cpuSeconds(pid);
    await sleep(500);
    return cpuSeconds(pid) - before < 0.05;
  });
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** User and system time of a process and its children, living or ended (proc(5), fields 14 to 17). */
export function cpuSeconds(pid) {
  return family(pid).reduce((sum, member) => {
    const fields = read(`/proc/${member}/stat`).split(") ")[1]?.split(" ") ?? [];
    return sum + fields.slice(11, 15).reduce((ticks, field) => ticks + Number(field), 0) / 100;
  }, 0);
}

/** `VmHWM` is the peak and `VmRSS` the present. Of a family, the largest member counts, since they share memory. */
export function memoryMiB(pid, field = "VmHWM") {
  const sizes = family(pid).map((member) =>
    Number(new RegExp(`${field}:\\s+(\\d+)`).exec(read(`/proc/${member}/status`))?.[1] ?? 0),
  );
  return Math.max(...sizes) / 1024;
}

/** Files and the disk they take. A file that a merge removes meanwhile is passed over. */
export function diskUse(path) {
  try {
    const stat = statSync(path);
    const below = stat.isDirectory() ? readdirSync(path).map((name) => diskUse(join(path, name))) : [];
    return below.reduce((sum, use) => ({ inodes: sum.inodes + use.inodes, bytes: sum.bytes + use.bytes }), {
      inodes: 1,
      bytes: stat.blocks * 512,
    });
  } catch {
    return { inodes: 0, bytes: 0 };
  }
}

function family(pid) {
  if (pid === process.pid) return [pid];
  const children = read(`/proc/${pid}/task/${pid}/children`).split(" ").filter(Boolean);
  return [pid, ...children.flatMap(family)];
}

function read(path) {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}

/** Gives the function that tells how much of the processors' time a virtual machine's host has withheld since. */
export function watchSteal() {
  const read = () => {
    const ticks = readFileSync("/proc/stat", "utf8").split(/\s+/).slice(1, 9).map(Number);
    return { stolen: ticks[7], all: ticks.reduce((sum, count) => sum + count) };
  };
  const before = read();
  return () => {
    const { stolen, all } = read();
    return Math.round((100 * (stolen - before.stolen)) / (all - before.all));
  };
}
