import fc from "fast-check";

/** `FAULTS=full` selects the long form. */
export const IS_FULL = process.env.FAULTS === "full";

/** `FAULTS_SEED` chooses other victims and moments. The machine's own timing still differs from run to run. */
export const SEED = Number(process.env.FAULTS_SEED ?? 1);

export function draw<Value>(arbitrary: fc.Arbitrary<Value>, count: number): Value[] {
  return fc.sample(fc.noBias(arbitrary), { seed: SEED, numRuns: count });
}
