/** A place in one chain: just after a commit, or just after one of its events. */
export interface Mark {
  sequence: number;
  /** The time of the commit's seal, as the column holds it. It never decreases along a chain, and the table is sorted by it. */
  time: string;
  /** Where set, the commit's events after this one are still to come. */
  position?: number;
}

/** How far a reader has come in each chain. It has read nothing of a chain that is not named. */
export type Position = Record<string, Mark>;

export const BEFORE_ALL: Mark = { sequence: 0, time: "1970-01-01 00:00:00.000000000" };

/** Time counts before the number, because a trail that was restored from a backup gives out numbers again. */
export function isBefore(mark: Mark, head: Mark): boolean {
  if (mark.time !== head.time) return mark.time < head.time;
  return mark.sequence < head.sequence || (mark.sequence === head.sequence && mark.position !== undefined);
}

/** The chains that go on beyond a position, the one that is furthest back first. */
export function chainsAhead(position: Position, heads: Position): { chain: string; mark: Mark; head: Mark }[] {
  return Object.entries(heads)
    .map(([chain, head]) => ({ chain, mark: position[chain] ?? BEFORE_ALL, head }))
    .filter(({ mark, head }) => isBefore(mark, head))
    .sort((one, other) => one.mark.time.localeCompare(other.mark.time));
}

export function countCommitsAhead(position: Position, heads: Position): number {
  return chainsAhead(position, heads).reduce((sum, { mark, head }) => {
    const unfinished = mark.position === undefined ? 0 : 1;
    return sum + Math.max(1, head.sequence - mark.sequence + unfinished);
  }, 0);
}
