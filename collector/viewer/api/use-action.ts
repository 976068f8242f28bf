import { useState } from "preact/hooks";

export interface Action<Inputs extends unknown[]> {
  run(...inputs: Inputs): void;
  isRunning: boolean;
  error?: Error;
}

/** Work that a person starts, with whether it is running and why it last failed. */
export function useAction<Inputs extends unknown[]>(work: (...inputs: Inputs) => Promise<void>): Action<Inputs> {
  const [state, setState] = useState<{ isRunning: boolean; error?: Error }>({ isRunning: false });
  const run = (...inputs: Inputs): void => {
    if (state.isRunning) return;
    setState({ isRunning: true });
    work(...inputs).then(
      () => setState({ isRunning: false }),
      (error: Error) => setState({ isRunning: false, error }),
    );
  };
  return { ...state, run };
}
