import type { Delivery } from "./delivery.js";

/** How long an ending process waits for a collector that does not answer. */
const EXIT_IDLE_MILLIS = 2000;

/** For each running delivery, how many events it had taken when it last held the process up. */
const deliveries = new Map<Delivery, number | undefined>();

/** Has a process that runs out of work send its events first. Gives the function that undoes this. */
export function finishOnExit(delivery: Delivery): () => void {
  if (deliveries.size === 0) process.on("beforeExit", drainAll).on("exit", closeAll);
  deliveries.set(delivery, undefined);
  return () => {
    deliveries.delete(delivery);
    if (deliveries.size === 0) process.off("beforeExit", drainAll).off("exit", closeAll);
  };
}

function drainAll(): void {
  for (const [delivery, takenBefore] of deliveries) {
    // `beforeExit` comes again after each drain. Only new events earn another.
    if (delivery.taken === takenBefore) continue;
    deliveries.set(delivery, delivery.taken);
    void delivery.drain({ idleMillis: EXIT_IDLE_MILLIS, endsOnFailure: true });
  }
}

function closeAll(): void {
  for (const delivery of deliveries.keys()) delivery.close();
}
