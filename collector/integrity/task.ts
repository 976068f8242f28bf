import { UnavailableError } from "../errors.js";

export interface TaskProgress {
  /** What is going on, in a few words. */
  step: string;
  done?: number;
  total?: number;
}

/** Whoever waits for a long piece of work. */
export interface Task {
  report(progress: TaskProgress): void;
  signal?: AbortSignal;
}

/** Reports progress, and ends the work here if the collector is stopping. */
export function advance(task: Task, step: string, done?: number, total?: number): void {
  if (task.signal?.aborted) {
    throw new UnavailableError("The collector is stopping. Run the command again when it is back.");
  }
  task.report({ step, done, total });
}
