/** Where a JSON object or array ends, or that it is broken off. */
export type Extent = { end: number } | "broken";

/**
 * Finds the end of the object or array that `text` starts with, without parsing it. Gives undefined where more text
 * is needed. `open` holds the brackets that are already open.
 */
export function findExtent(text: string, ended: boolean, open: string[] = []): Extent | undefined {
  let previous = "";
  for (let index = 0; index < text.length; index++) {
    const character = text.charAt(index);
    if (character <= " ") continue;
    if (character === '"') {
      index = endOfString(text, index + 1);
      if (index < text.length && text[index] !== '"') return "broken";
    } else if (character === "{" || character === "[") {
      // A line that was cut short is followed by the next row's brace, in a place where no value may stand.
      if (open.at(-1) === "{" && previous !== ":") return "broken";
      if (open.at(-1) === "[" && previous !== "[" && previous !== ",") return "broken";
      open.push(character);
    } else if (character === "}" || character === "]") {
      open.pop();
      if (open.length === 0) return { end: index + 1 };
    }
    previous = character;
  }
  return ended ? "broken" : undefined;
}

/** The index of the closing quote, or of the line end that came first. */
function endOfString(text: string, start: number): number {
  for (let index = start; index < text.length; index++) {
    const character = text[index];
    if (character === "\\") index++;
    else if (character === '"' || character === "\n" || character === "\r") return index;
  }
  return text.length;
}
