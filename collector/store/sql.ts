import type { Cell } from "./tab-separated.js";

/** A statement with `{name:Type}` placeholders, and the values that ClickHouse binds to them. */
export interface Query {
  readonly text: string;
  readonly params: Record<string, Cell>;
}

interface Binding {
  value: Cell;
  type: string;
}

/** A piece of SQL that carries its values beside the text. Pieces nest, and the whole is a `Query`. */
export class Sql implements Query {
  constructor(readonly parts: readonly (string | Binding)[]) {}

  get text(): string {
    return this.parts.map((part, index) => (typeof part === "string" ? part : `{p${index}:${part.type}}`)).join("");
  }

  get params(): Record<string, Cell> {
    return Object.fromEntries(
      this.parts.flatMap((part, index) => (typeof part === "string" ? [] : [[`p${index}`, part.value]])),
    );
  }
}

/** Only pieces can be put into the template, so a value reaches a statement through `bind` or not at all. */
export function sql(strings: TemplateStringsArray, ...pieces: Sql[]): Sql {
  return new Sql(strings.flatMap((text, index) => [text, ...(pieces[index]?.parts ?? [])]));
}

export function bind(value: Cell, type = "String"): Sql {
  return new Sql([{ value, type }]);
}

/** Binds a time as `toColumnTime` writes it. */
export function bindTime(time: string): Sql {
  return bind(time, "DateTime64(9, 'UTC')");
}

/** Text of our own, such as a column's name. Never a caller's. */
export function raw(text: string): Sql {
  return new Sql([text]);
}

export function join(pieces: readonly Sql[], separator: string): Sql {
  return new Sql(pieces.flatMap((piece, index) => (index === 0 ? piece.parts : [separator, ...piece.parts])));
}
