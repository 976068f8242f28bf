import { MAX_ROW_LENGTH } from "./row.js";

const LINE_END = /\r\n?|\n/g;

/** The unread text of a file. Readers look at `text`, ask for more where a row is not whole, and consume it. */
export class TextWindow {
  text = "";
  /** The line on which `text` starts. */
  line = 1;
  /** Whether `text` is all that remains. */
  ended = false;
  /** What ended the file early. It is held back so that the rows before it are still read. */
  failure: unknown;
  private afterCarriageReturn = false;

  constructor(
    private readonly chunks: AsyncIterator<string>,
    readonly encoding: string,
  ) {}

  /** Reads until `text` has that length, or the file ends. */
  async fill(length: number): Promise<void> {
    while (this.text.length < length && !this.ended) {
      try {
        const next = await this.chunks.next();
        if (next.done) this.ended = true;
        else this.text += next.value;
      } catch (error) {
        this.failure = error;
        this.ended = true;
      }
    }
  }

  /** Calls `scan` on more and more text until it answers. Gives undefined past the longest row. */
  async scan<Found>(scan: (text: string, ended: boolean) => Found | undefined): Promise<Found | undefined> {
    for (;;) {
      const found = scan(this.text, this.ended);
      if (found !== undefined || this.ended || this.text.length > MAX_ROW_LENGTH) return found;
      // Doubling keeps the work on a long row linear.
      await this.fill(Math.min(this.text.length * 2, MAX_ROW_LENGTH) + 1);
    }
  }

  consume(length: number): string {
    const consumed = this.text.slice(0, length);
    if (consumed === "") return consumed;
    this.text = this.text.slice(length);
    this.line += consumed.match(LINE_END)?.length ?? 0;
    if (this.afterCarriageReturn && consumed.startsWith("\n")) this.line--;
    this.afterCarriageReturn = consumed.endsWith("\r");
    return consumed;
  }

  /** Consumes up to the first character that matches, however far away it is. Gives undefined at the end. */
  async skipTo(character: RegExp): Promise<string | undefined> {
    for (;;) {
      const index = this.text.search(character);
      this.consume(index === -1 ? this.text.length : index);
      if (index !== -1 || this.ended) return this.text[0];
      await this.fill(1);
    }
  }

  async skipLine(): Promise<void> {
    await this.skipTo(/[\r\n]/);
    await this.fill(2);
    this.consume(this.text.startsWith("\r\n") ? 2 : 1);
  }
}
