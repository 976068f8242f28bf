import { useLayoutEffect } from "preact/hooks";

/** Single keys that act anywhere but in a field. */
export function useShortcuts(actions: Record<string, (() => void) | undefined>): void {
  useLayoutEffect(() => {
    const act = (press: KeyboardEvent): void => {
      const isTyping = (press.target as Element).closest("input, select, textarea");
      const action = actions[press.key];
      if (!action || isTyping || press.ctrlKey || press.metaKey || press.altKey) return;
      press.preventDefault();
      action();
    };
    document.addEventListener("keydown", act);
    return () => document.removeEventListener("keydown", act);
  });
}
