import { styleText } from "node:util";
import stringWidth from "string-width";

export type Style = Parameters<typeof styleText>[0];

export interface Column<Item> {
  title: string;
  text(item: Item): string | number | undefined;
  style?(item: Item): Style | undefined;
  alignRight?: boolean;
  /** Longer text is cut on a terminal, and whole in a pipe. */
  maxWidth?: number;
}

/** Control characters, and the marks that reorder or break a line. */
const UNSAFE = /[\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;

/** Other people's text, with everything that a terminal would obey written as an escape. */
export function harmless(text: string): string {
  return text.replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export function paint(style: Style | undefined, text: string): string {
  const wanted = process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb";
  return style && wanted ? styleText(style, text, { validateStream: false }) : text;
}

/** One line of JSON. The escapes that make it harmless are JSON's own, so it parses to the same value. */
export function printJson(value: unknown): void {
  console.log(harmless(JSON.stringify(value)));
}

export function printTable<Item>(items: readonly Item[], columns: readonly Column<Item>[]): void {
  const cells = columns.map((column) => items.map((item) => cellText(column, item)));
  const widths = columns.map(({ title }, index) =>
    (cells[index] ?? []).reduce((widest, text) => Math.max(widest, stringWidth(text)), stringWidth(harmless(title))),
  );
  const printLine = (cell: (column: Column<Item>, index: number) => [string, Style | undefined]): void => {
    const line = columns.map((column, index) => {
      const [text, style] = cell(column, index);
      const padding = " ".repeat((widths[index] ?? 0) - stringWidth(text));
      return column.alignRight ? padding + paint(style, text) : paint(style, text) + padding;
    });
    console.log(line.join("  ").trimEnd());
  };
  printLine((column) => [harmless(column.title), "dim"]);
  items.forEach((item, row) => {
    printLine((column, index) => [cells[index]?.[row] ?? "", column.style?.(item)]);
  });
}

function cellText<Item>(column: Column<Item>, item: Item): string {
  const text = harmless(String(column.text(item) ?? ""));
  const limit = process.stdout.isTTY ? column.maxWidth : undefined;
  const characters = [...text];
  return limit && characters.length > limit ? `${characters.slice(0, limit - 1).join("")}…` : text;
}
