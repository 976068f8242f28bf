import { Buffer } from "node:buffer";
import { AuditError, type ErrorHandler, messageOf } from "../errors.js";
import type { Settle } from "../sink.js";

/** Where one segment's lines are kept. */
export interface Medium {
  readonly isDurable: boolean;
  /** Adds all of the text or, throwing, none. */
  append(text: string, bytes: number): void;
  /** False once it may have been handed to another process. */
  isWritable(): boolean;
  /** Ends the writing. */
  close(): void;
  read(): string;
  remove(): void;
}

/** A run of records that is written, sent and removed as one. */
export interface Segment {
  medium: Medium;
  bytes: number;
  count: number;
  /** The commits that wait, by their record's place in the segment. */
  waiters: Map<number, Settle>;
}

/** The disk, where there is one. */
export interface Store {
  readonly directory: string;
  readonly maxBytes: number;
  /** The size of what other live processes of this service hold there. */
  readonly othersBytes: number;
  create(): Medium;
  /** Takes over what dead processes left, oldest first. */
  adopt(): { medium: Medium; bytes: number }[];
  /** Keeps refused records where a person can find them, and says where. */
  setAside(text: string): string | undefined;
  /** Leaves what is unsent for the next process. */
  release(): void;
}

const SEGMENT_BYTES = 512 * 1024;
export const DEFAULT_MEMORY_BYTES = 64 * 1024 * 1024;

/** The events that wait to be sent, oldest first: on disk, and in memory where the disk fails. */
export class Queue {
  readonly segments: Segment[] = [];
  readonly #store: Store | undefined;
  readonly #maxMemoryBytes: number;
  readonly #report: ErrorHandler;
  #open: Segment | undefined;
  #openOrigin = "";
  #diskBytes = 0;
  #memoryBytes = 0;
  #hasWarned = false;

  constructor(store: Store | undefined, maxMemoryBytes: number, report: ErrorHandler) {
    this.#store = store;
    this.#maxMemoryBytes = maxMemoryBytes;
    this.#report = report;
  }

  get isAllDurable(): boolean {
    return this.#memoryBytes === 0;
  }

  /** Adds a record's line, and gives its segment, or undefined where there is no room. `force` ignores the limits. */
  append(origin: string, line: string, force: boolean): Segment | undefined {
    const open = this.#open;
    if (open && (open.bytes >= SEGMENT_BYTES || !open.medium.isWritable())) this.seal();
    const store = this.#store;
    if (store && this.#open?.medium.isDurable !== false) {
      const room = force ? Infinity : store.maxBytes - store.othersBytes - this.#diskBytes;
      try {
        const segment = this.#write(origin, line, room, () => store.create());
        // The trouble is over, so the next is news.
        if (segment && this.isAllDurable) this.#hasWarned = false;
        return segment;
      } catch (cause) {
        this.seal();
        this.#warn(store, cause);
      }
    }
    const room = force ? Infinity : this.#maxMemoryBytes - this.#memoryBytes;
    return this.#write(origin, line, room, () => new MemoryMedium());
  }

  /** Ends the segment being written, so that it can be sent. */
  seal(): void {
    this.#open?.medium.close();
    this.#open = undefined;
  }

  /** The oldest segment, sealed. */
  head(): Segment | undefined {
    if (this.segments[0] === this.#open) this.seal();
    return this.segments[0];
  }

  removeHead(): void {
    const segment = this.segments.shift();
    if (!segment) return;
    this.#account(segment, -segment.bytes);
    segment.medium.remove();
  }

  /** Moves what waits in memory to the disk, where that can be written again. */
  rescue(): void {
    const store = this.#store;
    if (!store || !this.#hasWarned) return;
    for (const segment of this.segments.filter(({ medium }) => !medium.isDurable)) {
      if (segment.bytes > store.maxBytes - store.othersBytes - this.#diskBytes) return;
      try {
        const medium = store.create();
        medium.append(segment.medium.read(), segment.bytes);
        medium.close();
        if (segment === this.#open) this.seal();
        this.#account(segment, -segment.bytes);
        segment.medium = medium;
        this.#account(segment, segment.bytes);
      } catch {
        return;
      }
    }
  }

  adopt(): void {
    for (const { medium, bytes } of this.#store?.adopt() ?? []) {
      this.seal();
      this.segments.push({ medium, bytes, count: 0, waiters: new Map() });
      this.#diskBytes += bytes;
    }
  }

  #write(origin: string, line: string, room: number, createMedium: () => Medium): Segment | undefined {
    const text = this.#open && origin === this.#openOrigin ? line : origin + line;
    const bytes = Buffer.byteLength(text);
    if (bytes > room) return undefined;
    const segment = this.#open ?? { medium: createMedium(), bytes: 0, count: 0, waiters: new Map() };
    segment.medium.append(text, bytes);
    if (segment !== this.#open) this.segments.push(segment);
    this.#open = segment;
    this.#openOrigin = origin;
    segment.bytes += bytes;
    segment.count++;
    this.#account(segment, bytes);
    return segment;
  }

  #account(segment: Segment, bytes: number): void {
    if (segment.medium.isDurable) this.#diskBytes += bytes;
    else this.#memoryBytes += bytes;
  }

  #warn(store: Store, cause: unknown): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    const message =
      `The spool ${store.directory} cannot be written (${messageOf(cause)}). Until it can, events wait in memory ` +
      "and do not survive a crash. Free some space, or set spool.directory to a writable place.";
    this.#report(new AuditError("spool_unavailable", message, { cause }));
  }
}

class MemoryMedium implements Medium {
  readonly isDurable = false;
  #text = "";

  append(text: string): void {
    this.#text += text;
  }

  isWritable(): boolean {
    return true;
  }

  close(): void {}

  read(): string {
    return this.#text;
  }

  remove(): void {
    this.#text = "";
  }
}
