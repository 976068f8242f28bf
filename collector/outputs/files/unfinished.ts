import { constants } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";

const BLOCK_BYTES = 64 * 1024;
const LINE_FEED = 10;
const SEAL_LINE = Buffer.from('{"seal":');

const { O_APPEND, O_CREAT, O_NOFOLLOW = 0, O_WRONLY } = constants;

/**
 * A crash or a full disk can leave half a line, or events without their seal. The cursor has not passed them, so they
 * are about to be written again. They are moved to `asidePath`, not destroyed. Gives the number of bytes moved.
 */
export async function setAsideUnfinished(file: FileHandle, asidePath: string, isSealed: boolean): Promise<number> {
  const { size } = await file.stat();
  const end = await findWholeEnd(file, size, isSealed);
  if (end === size) return 0;

  const aside = await open(asidePath, O_WRONLY | O_APPEND | O_CREAT | O_NOFOLLOW, 0o600);
  try {
    for (let start = end; start < size; start += BLOCK_BYTES)
      await aside.appendFile(await read(file, start, BLOCK_BYTES));
    await aside.appendFile("\n");
    await aside.datasync();
  } finally {
    await aside.close();
  }
  await file.truncate(end);
  return size - end;
}

/** Where the last whole line ends, or in a sealed file the last whole line of a seal. */
async function findWholeEnd(file: FileHandle, size: number, isSealed: boolean): Promise<number> {
  let lineEnd = 0;
  for await (const { offset, opening } of lineStartsFromEnd(file, size)) {
    if (!isSealed) return offset;
    if (lineEnd > 0 && opening.equals(SEAL_LINE)) return lineEnd;
    lineEnd = offset;
  }
  return 0;
}

/** Each place that follows a line feed, and the file's start, with the first bytes that stand there. */
async function* lineStartsFromEnd(file: FileHandle, size: number): AsyncIterable<{ offset: number; opening: Buffer }> {
  for (let end = size; end > 0; end -= BLOCK_BYTES) {
    const start = Math.max(0, end - BLOCK_BYTES);
    const block = await read(file, start, end - start + SEAL_LINE.length);
    const at = (index: number) => ({ offset: start + index, opening: block.subarray(index, index + SEAL_LINE.length) });
    for (let index = end - start - 1; index >= 0; index--) {
      if (block[index] === LINE_FEED) yield at(index + 1);
    }
    if (start === 0) yield at(0);
  }
}

async function read(file: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}
