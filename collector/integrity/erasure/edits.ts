// ClickHouse keeps the text of a mutation, on disk and in system.mutations. So that text holds nothing of any event:
// it gives each new value as a recipe of places in the old one, such as `1+12|=[erased]|18+40`.
import type { Row } from "../../store/row.js";
import { bind, join, raw, type Sql, sql } from "../../store/sql.js";
import { ERASABLE_COLUMNS } from "./scrub.js";
import { ANY_MARK } from "./terms.js";

/** More than a commit has events, so that sequence and position make one number. */
const POSITIONS = 100_000;
const ROW_KEY = raw(`sequence * ${POSITIONS} + position`);

const QUOTED_MARK = new RegExp(`("?${ANY_MARK}"?)`);

/** The changes to rows of one chain, as one `UPDATE`. */
export class Edits {
  private readonly rows: number[] = [];
  private readonly columns = new Map<string, { keys: number[]; recipes: string[] }>();

  add(before: Row, after: Row): void {
    const key = before.sequence * POSITIONS + before.position;
    this.rows.push(key);
    for (const column of ERASABLE_COLUMNS) {
      if (before[column] === after[column]) continue;
      const edits = this.columns.get(column) ?? { keys: [], recipes: [] };
      edits.keys.push(key);
      edits.recipes.push(toRecipe(before[column], after[column]));
      this.columns.set(column, edits);
    }
  }

  toCommand(events: Sql): Sql {
    const assignments = [...this.columns].map(([name, { keys, recipes }]) => {
      const whole = bind(`1+${2 ** 31}`);
      const recipe = sql`transform(${ROW_KEY}, ${bind(keys, "Array(UInt64)")}, ${bind(recipes, "Array(String)")}, ${whole})`;
      return sql`${raw(name)} = ${follow(recipe, sql`CAST(${raw(name)} AS String)`)}`;
    });
    return sql`UPDATE erased = true, ${join(assignments, ", ")}
      WHERE ${events} AND ${ROW_KEY} IN ${bind(this.rows, "Array(UInt64)")}`;
  }
}

function follow(recipe: Sql, old: Sql): Sql {
  return sql`arrayStringConcat(arrayMap(
    step -> if(startsWith(step, '='), substring(step, 2),
      substring(${old}, toInt64OrZero(splitByChar('+', step)[1]), toInt64OrZero(splitByChar('+', step)[2]))),
    splitByChar('|', ${recipe})))`;
}

/** Steps are `START+LENGTH`, in bytes from 1, or `=TEXT`. All but the marks is found in the old value. */
export function toRecipe(before: string, after: string): string {
  const old = Buffer.from(before).toString("latin1");
  const steps: string[] = [];
  let from = 0;
  for (const [index, piece] of Buffer.from(after).toString("latin1").split(QUOTED_MARK).entries()) {
    if (index % 2 === 1) steps.push(`=${piece}`);
    for (let rest = index % 2 === 1 ? "" : piece; rest !== ""; ) {
      const { start, length } = findLongestPrefix(old, rest, from);
      steps.push(length === 0 ? `=${rest[0]}` : `${start + 1}+${length}`);
      rest = rest.slice(Math.max(length, 1));
      from = start + length;
    }
  }
  return steps.join("|") || "=";
}

/** Mostly all of `text` is there, just after `from`. It is not where renaming a key has reordered an object. */
function findLongestPrefix(old: string, text: string, from: number): { start: number; length: number } {
  const next = old.indexOf(text, from);
  if (next !== -1) return { start: next, length: text.length };
  let [least, most] = [0, text.length];
  while (least < most) {
    const length = Math.ceil((least + most) / 2);
    if (old.includes(text.slice(0, length))) least = length;
    else most = length - 1;
  }
  return { start: old.indexOf(text.slice(0, least)), length: least };
}
