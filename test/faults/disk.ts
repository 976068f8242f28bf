import { execFileSync, spawnSync } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";

const MIB = 2 ** 20;

/** A file system of a test's own. */
class Disk {
  private readonly home = mkdtempSync(join(tmpdir(), "otel-audit-disk-"));
  readonly image = join(this.home, "image");
  readonly path = join(this.home, "mounted");

  mount(...mountArguments: string[]) {
    mkdirSync(this.path);
    execFileSync("mount", [...mountArguments, this.path], { stdio: "pipe" });
  }

  /** Takes all the room there is, but for so many bytes. */
  fill(leave = 0) {
    const gap = join(this.path, "gap");
    writeFileSync(gap, Buffer.alloc(leave));
    try {
      for (;;) writeFileSync(join(this.path, "ballast"), Buffer.alloc(MIB), { flag: "a" });
    } catch (error) {
      if (error.code !== "ENOSPC") throw error;
    }
    rmSync(gap);
  }

  free() {
    rmSync(join(this.path, "ballast"));
  }

  /** Lazily, since a failed test's processes may still have files open. */
  remove() {
    spawnSync("umount", ["--lazy", this.path]);
    rmSync(this.home, { recursive: true });
  }
}

/** A disk in memory, until the test ends. */
export function smallDisk(mebibytes: number) {
  return untilTestEnds((disk) => mountMemory(disk, mebibytes));
}

/** An ext4 file system in a file, until the test ends. */
export function journalledDisk() {
  return untilTestEnds(mountNewImage);
}

/** What a power cut would leave of a journalled disk: what was written to the device, and nothing from the cache. */
export function afterPowerCut(before: Disk) {
  return untilTestEnds((disk) => {
    copyFileSync(before.image, disk.image);
    disk.mount("-o", "loop", disk.image);
  });
}

export const canMountMemory = canMount((disk) => mountMemory(disk, 1));
export const canMountImage = canMount(mountNewImage);

function mountMemory(disk: Disk, mebibytes: number) {
  disk.mount("-t", "tmpfs", "-o", `size=${mebibytes}m`, "tmpfs");
}

function mountNewImage(disk: Disk) {
  writeFileSync(disk.image, "");
  truncateSync(disk.image, 96 * MIB);
  execFileSync("mkfs.ext4", ["-q", "-E", "lazy_itable_init=0", disk.image], { stdio: "pipe" });
  // The journal is committed only when a program asks for it.
  disk.mount("-o", "loop,commit=600", disk.image);
}

function untilTestEnds(mount: (disk: Disk) => void) {
  const disk = new Disk();
  onTestFinished(() => disk.remove());
  mount(disk);
  return disk;
}

function canMount(mount: (disk: Disk) => void) {
  const disk = new Disk();
  try {
    mount(disk);
    return true;
  } catch {
    return false;
  } finally {
    disk.remove();
  }
}
