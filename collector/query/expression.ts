const MAX_TERMS = 50;
const MAX_DEPTH = 20;

export type Comparison = ">" | ">=" | "<" | "<=";

/** The literal pieces of a value, between its wildcards: `key.*` is `["key.", ""]`. */
export type Pattern = string[];

export interface Field {
  name: string;
  position: number;
}

/** `field:value`, or a bare value to look for in the text. `position` is that of the value. */
export interface Term {
  type: "term";
  field?: Field;
  comparison?: Comparison;
  pattern: Pattern;
  position: number;
}

export type Expression = Term | { type: "not"; operand: Expression } | { type: "and" | "or"; operands: Expression[] };

/** A mistake in a filter. `position` counts from 0. */
export class FilterError extends Error {
  override name = "FilterError";

  constructor(
    message: string,
    readonly position: number,
  ) {
    super(message);
  }
}

const AND = /(?:AND|&&)(?=[\s()"]|$)/iy;
const OR = /(?:OR|\|\|)(?=[\s()"]|$)/iy;
const NOT = /NOT(?=[\s()"]|$)|!(?=\S)/iy;
/** Before a digit, a minus belongs to a number. */
const MINUS = /-(?=[^\s\d])/y;
const END = /\)|$/y;
const FIELD = /(?:[^\s()":\\]|\\.)+:/sy;
const COMPARISON = /[<>]=?/y;
const PHRASE = /"(?:[^"\\]|\\.)*"/sy;
const WORD = /(?:[^\s()"\\]|\\.)+/sy;

/** Reads the syntax of search boxes. NOT binds tightest, then AND, which may be left out, then OR. */
export function parseExpression(text: string): Expression {
  return new Parser(text).parse();
}

class Parser {
  private position = 0;
  private terms = 0;
  private depth = 0;

  constructor(private readonly text: string) {}

  parse(): Expression {
    const expression = this.anyOf();
    if (this.position < this.text.length) throw new FilterError("this bracket was never opened", this.position);
    return expression;
  }

  /** `field` is set within `field:( … )`. */
  private anyOf(field?: Field): Expression {
    const operands = [this.allOf(field)];
    while (this.take(OR)) operands.push(this.allOf(field));
    return { type: "or", operands };
  }

  private allOf(field?: Field): Expression {
    const operands = [this.operand(field)];
    while (!this.sees(END) && !this.sees(OR)) {
      this.take(AND);
      operands.push(this.operand(field));
    }
    return { type: "and", operands };
  }

  private operand(field?: Field): Expression {
    if (this.take(NOT) || this.take(MINUS)) return { type: "not", operand: this.nested(() => this.operand(field)) };
    if (this.sees(END) || this.sees(AND) || this.sees(OR)) throw new FilterError("expected a term", this.position);
    const position = this.position;
    const label = field ? undefined : this.take(FIELD);
    if (!label) return this.group(field) ?? this.term(field);

    // Else `actor: outcome:failure` would look for an actor called outcome:failure.
    if (
      [END, AND, OR].some((next) => this.sees(next)) ||
      (this.position > position + label.length && this.sees(FIELD))
    ) {
      throw new FilterError(`expected a value after ${label}`, position + label.length);
    }
    const named = { name: withoutEscapes(label.slice(0, -1)), position };
    return this.group(named) ?? this.term(named);
  }

  private group(field?: Field): Expression | undefined {
    if (!this.take(/\(/y)) return undefined;
    const opened = this.position - 1;
    const expression = this.nested(() => this.anyOf(field));
    if (!this.take(/\)/y)) throw new FilterError("this bracket is never closed", opened);
    return expression;
  }

  private term(field?: Field): Term {
    if (++this.terms > MAX_TERMS) throw new FilterError(`a filter holds at most ${MAX_TERMS} terms`, this.position);
    const comparison = field && (this.take(COMPARISON) as Comparison | undefined);
    if (field && this.sees(/[[{]/y)) {
      throw new FilterError("write a range as field:>=1 field:<5, or put this value in quotes", this.position);
    }
    const isPhrase = this.sees(/"/y);
    const position = this.position;
    const value = this.take(isPhrase ? PHRASE : WORD);
    if (!value) throw new FilterError(isPhrase ? "this quote is never closed" : "expected a value", position);
    const pattern = isPhrase ? [withoutEscapes(value.slice(1, -1))] : splitAtWildcards(value);
    return { type: "term", field, comparison, pattern, position };
  }

  private nested(parse: () => Expression): Expression {
    if (++this.depth > MAX_DEPTH) throw new FilterError(`a filter nests at most ${MAX_DEPTH} deep`, this.position);
    const expression = parse();
    this.depth--;
    return expression;
  }

  /** Moves past any spaces, and says whether the token comes next. */
  private sees(token: RegExp): boolean {
    while (/\s/.test(this.text.charAt(this.position))) this.position++;
    token.lastIndex = this.position;
    return token.test(this.text);
  }

  private take(token: RegExp): string | undefined {
    if (!this.sees(token)) return undefined;
    const text = this.text.slice(this.position, token.lastIndex);
    this.position = token.lastIndex;
    return text;
  }
}

function splitAtWildcards(word: string): Pattern {
  const pattern = [""];
  for (const [piece] of word.matchAll(/\*|(?:[^*\\]|\\.)+/gs)) {
    if (piece === "*") pattern.push("");
    else pattern[pattern.length - 1] = withoutEscapes(piece);
  }
  return pattern;
}

function withoutEscapes(text: string): string {
  return text.replace(/\\(.)/gs, "$1");
}
