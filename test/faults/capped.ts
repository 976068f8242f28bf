import { existsSync, readFileSync } from "node:fs";

export const canWatchMemory = existsSync("/proc/self/status");

/**
 * Kills a process that this test started once it has held more than so many MiB, as a container's limit would. Gives
 * the function that tells its peak so far.
 */
export function capMemory(pid: number, mebibytes: number) {
  let peak = 0;
  const look = () => {
    try {
      const status = readFileSync(`/proc/${pid}/status`, "utf8");
      peak = Number(/VmHWM:\s*(\d+) kB/.exec(status)[1]) / 1024;
      if (peak > mebibytes) process.kill(pid, "SIGKILL");
    } catch {
      clearInterval(timer);
    }
    return peak;
  };
  const timer = setInterval(look, 20).unref();
  return look;
}
