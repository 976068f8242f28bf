import { SqlError } from "./errors.js";

export interface Format {
  name: string;
  contentType: string;
}

const withHeaders = (...names: string[]): string[] =>
  names.flatMap((name) => [name, `${name}WithNames`, `${name}WithNamesAndTypes`]);

/** Not those that read a schema or a template from the server, nor those that a browser would render. */
const NAMES_BY_TYPE: Record<string, string[]> = {
  "text/tab-separated-values; charset=UTF-8": withHeaders("TabSeparated", "TSV", "TabSeparatedRaw", "TSVRaw"),
  "text/csv; charset=UTF-8": withHeaders("CSV"),
  "application/json; charset=UTF-8": [
    ...["JSON", "JSONStrings", "JSONCompact", "JSONCompactStrings", "JSONObjectEachRow"],
    ...["JSONColumns", "JSONCompactColumns", "JSONColumnsWithMetadata"],
  ],
  "application/x-ndjson; charset=UTF-8": [
    ...["JSONEachRow", "JSONLines", "NDJSON", "JSONStringsEachRow", "JSONEachRowWithProgress"],
    ...withHeaders("JSONCompactEachRow", "JSONCompactStringsEachRow"),
  ],
  "text/plain; charset=UTF-8": [
    ...["Pretty", "PrettyCompact", "PrettySpace"].flatMap((name) => [name, `${name}NoEscapes`, `${name}MonoBlock`]),
    ...["Vertical", "Markdown", "Values", "TSKV", "Null"],
  ],
  "application/octet-stream": ["Native", "Parquet", "Arrow", "ArrowStream", ...withHeaders("RowBinary")],
};

const FORMATS = new Map(
  Object.entries(NAMES_BY_TYPE).flatMap(([contentType, names]) =>
    names.map((name) => [name.toLowerCase(), { name, contentType }]),
  ),
);

export function findFormat(name: string): Format {
  const format = FORMATS.get(name.toLowerCase());
  if (format) return format;
  throw new SqlError(
    "UNKNOWN_FORMAT",
    `/sql has no format ${name}. Use one such as TabSeparated, CSVWithNames, JSON, JSONEachRow, Pretty or Parquet.`,
  );
}
