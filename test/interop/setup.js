import { goBuild } from "./go-build.js";

/** Two test files use the stock Collector. Built by both at once, each of its packages would be compiled twice. */
export async function setup() {
  await goBuild("test/interop/otelcol");
}
