import { ImportProblem } from "../problem.js";

export const DATE_ORDERS = ["dmy", "mdy", "ymd"] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

type Parts = [year: string, month: string, day: string];

const MONTHS = "january february march april may june july august september october november december".split(" ");

/** A date as `YYYY-MM-DD`, not yet checked against the calendar. Gives undefined for text that is no date. */
export function readDate(text: string, order: DateOrder | undefined): string | undefined {
  const words = text
    .replace(/^(\d{4})(\d\d)(\d\d)$/, "$1-$2-$3")
    .replace(/(?<=\d)(?:st|nd|rd|th)\b|\bat\b/gi, "")
    .split(/[\s,./年月日-]+/)
    .filter((word) => word !== "");
  if (words.length !== 3) return undefined;
  const parts = words.every(isNumber) ? arrangeNumbers(words as Parts, order) : arrangeWords(words, order);
  if (!parts) return undefined;
  const [year, month, day] = parts;
  return `${fullYear(year)}-${month.padStart(2, "0")}-${day.padStart(2, "0")}`;
}

function arrangeNumbers([first, second, third]: Parts, order: DateOrder | undefined): Parts | undefined {
  if (first.length === 4 || (order === "ymd" && third.length <= 2)) return [first, second, third];
  if (order === "dmy") return [third, second, first];
  if (order === "mdy") return [third, first, second];
  if (third.length === 2) throw shortYear();
  if (third.length !== 4) return undefined;
  if (Number(first) > 12 || Number(first) === Number(second)) return [third, second, first];
  if (Number(second) > 12) return [third, first, second];
  throw new ImportProblem("is ambiguous: the day or the month may come first. Pass --date-order dmy or mdy.");
}

function arrangeWords(words: string[], order: DateOrder | undefined): Parts | undefined {
  const [first, second] = words.filter(isNumber);
  const name = words.find((word) => !isNumber(word))?.toLowerCase() ?? "";
  const month = name.length < 3 ? 0 : MONTHS.findIndex((month) => month.startsWith(name)) + 1;
  if (month === 0 || first === undefined || second === undefined) return undefined;
  if (first.length < 4 && second.length < 4 && !order) throw shortYear();
  const yearFirst = first.length === 4 || (second.length < 4 && order === "ymd");
  return yearFirst ? [first, String(month), second] : [second, String(month), first];
}

function shortYear(): ImportProblem {
  return new ImportProblem("is ambiguous: its year has two digits. Pass --date-order dmy, mdy or ymd.");
}

/** Two digits mean 1969 to 2068, as in POSIX. */
function fullYear(year: string): string {
  if (year.length !== 2) return year;
  return `${Number(year) < 69 ? "20" : "19"}${year}`;
}

function isNumber(word: string): boolean {
  return /^\d+$/.test(word);
}
