import { useEffect, useState } from "preact/hooks";
import { ApiError, send } from "../api/client.js";
import { readLines } from "../api/lines.js";

const LEAST_GAP_MILLIS = 1000;
const RETRY_MILLIS = 2000;
const HEARTBEAT = "data: {}";

export interface Live {
  /** Goes up whenever the trail may hold something new. */
  version: number;
  isConnected: boolean;
  /** Why the collector will not stream. */
  refusal?: Error;
}

/**
 * Tells when events that match arrive. The stream serves only as the signal: it is dropped at its first event and opened
 * anew, and the page is read after each opening. So nothing falls between the two, the list keeps its order and its
 * cursors, and a flood of events costs the browser one page a second.
 */
export function useLive(isOn: boolean, filter: string | undefined): Live {
  const [live, setLive] = useState<Live>({ version: 0, isConnected: false });
  useEffect(() => {
    if (!isOn) return;
    const stopped = new AbortController();
    void follow(filter, stopped.signal, (isConnected, refusal) =>
      setLive(({ version }) => ({ version: version + Number(isConnected), isConnected, refusal })),
    );
    return () => {
      stopped.abort();
      setLive(({ version }) => ({ version, isConnected: false }));
    };
  }, [isOn, filter]);
  return live;
}

async function follow(
  filter: string | undefined,
  signal: AbortSignal,
  report: (isConnected: boolean, refusal?: Error) => void,
): Promise<void> {
  while (!signal.aborted) {
    const gap = pause(LEAST_GAP_MILLIS);
    try {
      const response = await send("stream", { query: { filter }, signal });
      report(true);
      for await (const line of readLines(response)) {
        if (line.startsWith("data:") && line !== HEARTBEAT) break;
      }
      await gap;
    } catch (error) {
      if (signal.aborted) return;
      if (error instanceof ApiError && error.isRefusal) return report(false, error);
      report(false);
      await pause(RETRY_MILLIS);
    }
  }
}

function pause(millis: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, millis));
}
