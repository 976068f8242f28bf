const whole = new Intl.NumberFormat("en");
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumFractionDigits: 1 });

export function formatCount(count: number): string {
  return whole.format(count);
}

/** `1.2K`, where there is little room. */
export function formatShortCount(count: number): string {
  return compact.format(count);
}

/** `1 event`, `2,048 events`. */
export function countOf(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** Rounded down, so that a trail with a failure in it never shows 100%. */
export function formatPercentage(percentage: number): string {
  return `${Math.floor(percentage * 10 + 1e-9) / 10}%`;
}
