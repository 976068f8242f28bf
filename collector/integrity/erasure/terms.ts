/** What stands where a value was erased. */
export const MARK = "[erased]";

/** A mark, or one that was numbered to keep the keys of an object apart. */
export const ANY_MARK = String.raw`\[erased(?: \d+)?\]`;

/** Scripts that put no space between words have no boundaries to respect. */
const WORD = String.raw`[\p{Script=Latin}\p{Script=Cyrillic}\p{Script=Greek}\p{N}_]`;
const STARTS_WITH_WORD = new RegExp(`^${WORD}`, "u");
const ENDS_WITH_WORD = new RegExp(`${WORD}$`, "u");

/** A word also begins after an escape in a URL or in quoted text: `%22alice`, `\nalice`. */
const ENDS_WITH_ESCAPE = /(?:%[\da-f]{2}|\\[nrt])$/i;

/** Finds values as whole words, in any case, and also as a URL or a quoted string spells them. `u_1` is not in `u_12`. */
export class Terms {
  readonly spellings: string[];
  private readonly pattern: RegExp;

  constructor(values: readonly string[]) {
    this.spellings = [...new Set(values.flatMap(spell))].sort((left, right) => right.length - left.length);
    const alternatives = this.spellings.map((spelling) => spelling.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&"));
    this.pattern = new RegExp([`(${ANY_MARK})`, ...alternatives].join("|"), "giu");
  }

  /** Puts a mark in place of each, except within one of `spared`: the values of somebody else. */
  scrub(text: string, spared: readonly string[] = []): string {
    let scrubbed = "";
    let copiedTo = 0;
    this.pattern.lastIndex = 0;
    for (let match = this.pattern.exec(text); match; match = this.pattern.exec(text)) {
      if (match[1] !== undefined) continue;
      const start = match.index;
      const found = this.wholeWordAt(text, start, match[0]);
      const isSpared = found !== undefined && spared.some((value) => covers(text, value, start, found.length));
      if (found === undefined || isSpared) continue;
      scrubbed += text.slice(copiedTo, start) + MARK;
      copiedTo = start + found.length;
      this.pattern.lastIndex = copiedTo;
    }
    return copiedTo === 0 ? text : scrubbed + text.slice(copiedTo);
  }

  /** The longest term matched, and may end in the middle of a word where a shorter one does not. */
  private wholeWordAt(text: string, start: number, longest: string): string | undefined {
    if (isWholeWord(text, start, longest)) return longest;
    const lowered = longest.toLowerCase();
    return this.spellings.find((each) => lowered.startsWith(each.toLowerCase()) && isWholeWord(text, start, each));
  }
}

function spell(value: string): string[] {
  const inUrl = encodeURIComponent(value.toWellFormed());
  return [value, inUrl, inUrl.replaceAll("%20", "+"), JSON.stringify(value).slice(1, -1), value.replaceAll("'", "''")];
}

function isWholeWord(text: string, start: number, word: string): boolean {
  const before = text.slice(Math.max(0, start - 3), start);
  const after = text.slice(start + word.length, start + word.length + 2);
  const runsBack = STARTS_WITH_WORD.test(word) && ENDS_WITH_WORD.test(before) && !ENDS_WITH_ESCAPE.test(before);
  return !runsBack && !(ENDS_WITH_WORD.test(word) && STARTS_WITH_WORD.test(after));
}

/** Whether `value` stands in `text` over all of the stretch that begins at `start`. */
function covers(text: string, value: string, start: number, length: number): boolean {
  if (value.length < length) return false;
  return text.slice(Math.max(0, start + length - value.length), start + value.length).includes(value);
}
