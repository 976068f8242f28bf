/**
 * Something wrong with a file or a row, in words for the person who is importing it.
 * Thrown by a reader it ends the file, and thrown by the mapping it costs one row.
 */
export class ImportProblem extends Error {}

/** Tells the person of an assumption that was made. The same text is shown once a file. */
export type Notify = (notice: string) => void;
