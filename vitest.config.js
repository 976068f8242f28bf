import { defineConfig } from "vitest/config";

/** Suites that need more than Node, or more than a few minutes. Each has its own npm script. */
const separateSuites = ["server", "interop", "browser", "faults", "package"];

export default defineConfig({
  test: {
    maxWorkers: 3,
    projects: [
      {
        test: {
          name: "default",
          include: ["test/**/*.test.{ts,js}"],
          exclude: [...separateSuites.map((name) => `test/${name}/**`), "**/node_modules/**"],
          testTimeout: 90_000,
          hookTimeout: 90_000,
          expect: { poll: { timeout: 30_000 } },
        },
      },
      ...separateSuites.map((name) => ({
        test: {
          name,
          include: [`test/${name}/**/*.test.{ts,js}`],
          globalSetup: name === "interop" ? ["test/interop/setup.js"] : [],
          testTimeout: 300_000,
          hookTimeout: 900_000,
          expect: { poll: { timeout: 60_000 } },
        },
      })),
    ],
  },
});
