import { z } from "zod";
import { toColumnTime } from "../store/column-time.js";
import type { Heads } from "./follow/heads.js";
import { BEFORE_ALL, isBefore, type Mark, type Position } from "./follow/position.js";

/** A position in few bytes. A chain that it does not name was read up to `floor`. */
export interface StreamId {
  floor: string;
  marks: Position;
}

/** Chains that ended longer ago are left out of an id, which would otherwise grow with every collector there ever was. */
const NAMED_MILLIS = 24 * 3_600_000;

const time = z
  .int()
  .min(0)
  .max(Date.UTC(2262, 0))
  .transform((millis) => toColumnTime(millis, 9));
const idSchema = z.tuple([time], z.tuple([z.string(), z.int().nonnegative(), time, z.uint32().optional()]));

export function encodeStreamId(position: Position, heads: Position): string {
  const floor = toColumnTime(Date.now() - NAMED_MILLIS, 9);
  const marks = Object.keys({ ...heads, ...position }).flatMap((chain) => {
    const mark = position[chain] ?? BEFORE_ALL;
    const head = heads[chain] ?? mark;
    return head.time < floor && !isBefore(mark, head) ? [] : [encodeMark(chain, mark)];
  });
  return Buffer.from(JSON.stringify([toMillis(floor), ...marks])).toString("base64url");
}

export function decodeStreamId(text: string): StreamId | undefined {
  try {
    const [floor, ...marks] = idSchema.parse(JSON.parse(Buffer.from(text, "base64url").toString()));
    const entries = marks.map(([chain, sequence, time, position]) => [chain, { sequence, time, position }]);
    return { floor, marks: Object.fromEntries(entries) };
  } catch {
    return undefined;
  }
}

/** The whole position that an id stands for, among the chains that exist. */
export async function resolveStreamId({ floor, marks }: StreamId, heads: Heads): Promise<Position> {
  const known = await heads.read();
  const hasUnnamedGrown = Object.entries(known).some(([chain, head]) => !marks[chain] && head.time >= floor);
  const unnamed = hasUnnamedGrown ? await heads.before(floor) : known;
  return Object.fromEntries(Object.keys(known).map((chain) => [chain, marks[chain] ?? unnamed[chain] ?? BEFORE_ALL]));
}

function encodeMark(chain: string, { sequence, time, position }: Mark): (string | number)[] {
  return [chain, sequence, toMillis(time), ...(position === undefined ? [] : [position])];
}

function toMillis(columnTime: string): number {
  return Date.parse(`${columnTime.slice(0, 23)}Z`);
}
