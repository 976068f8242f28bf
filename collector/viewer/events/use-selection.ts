import { useState } from "preact/hooks";

/** Bars, by their index. `anchor` is where a drag began. */
interface Pointing {
  at: number;
  anchor?: number;
}

export interface Selection {
  first: number;
  last: number;
  /** Whether more is being chosen than the bar under the pointer. */
  isRange: boolean;
}

/** Choosing among `count` bars of equal width: by dragging a mouse or finger, or with the arrows, Shift and Enter. */
export function useSelection(count: number, onChoose: (selection: Selection) => void) {
  const [pointing, setPointing] = useState<Pointing>();
  const within = (index: number): number => Math.min(Math.max(index, 0), count - 1);
  const indexOf = ({ clientX, currentTarget }: PointerEvent): number => {
    const { left, width } = (currentTarget as Element).getBoundingClientRect();
    return within(Math.floor(((clientX - left) / width) * count));
  };
  const toSelection = ({ at, anchor }: Pointing): Selection => ({
    first: within(Math.min(at, anchor ?? at)),
    last: within(Math.max(at, anchor ?? at)),
    isRange: anchor !== undefined,
  });
  const clear = (): void => setPointing(undefined);
  const choose = (chosen: Pointing): void => {
    clear();
    onChoose(toSelection(chosen));
  };

  const handlers = {
    onPointerDown(event: PointerEvent): void {
      if (event.button !== 0) return;
      (event.currentTarget as Element).setPointerCapture(event.pointerId);
      setPointing({ at: indexOf(event), anchor: indexOf(event) });
    },
    onPointerMove(event: PointerEvent): void {
      const at = indexOf(event);
      if (at !== pointing?.at) setPointing({ at, anchor: event.buttons ? pointing?.anchor : undefined });
    },
    onPointerUp(event: PointerEvent): void {
      if (pointing?.anchor !== undefined) choose({ ...pointing, at: indexOf(event) });
    },
    onKeyDown(event: KeyboardEvent): void {
      const from = pointing?.at ?? count;
      const to = { ArrowLeft: from - 1, ArrowRight: from + 1, Home: 0, End: count - 1 }[event.key];
      if (event.key === "Enter" && pointing) choose(pointing);
      if (event.key === "Escape") clear();
      if (to === undefined) return;
      event.preventDefault();
      setPointing({ at: within(to), anchor: event.shiftKey ? (pointing?.anchor ?? within(from)) : undefined });
    },
    onPointerLeave: clear,
    onPointerCancel: clear,
    onBlur: clear,
  };
  return { selection: pointing && toSelection(pointing), handlers };
}
