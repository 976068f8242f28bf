import type { Connection } from "../store/engine.js";
import { sql } from "../store/sql.js";

/** ClickHouse's own categories whose functions compute from their arguments alone. */
const CATEGORIES = new Set([
  ...["Aggregate Functions", "Arithmetic", "Arrays", "Bit", "Bitmap", "Comparison", "Conditional", "Dates and Times"],
  ...["Distance", "Encoding", "Hash", "IP Address", "JSON", "Logical", "Map", "Mathematical", "Null", "Random Number"],
  ...["Rounding", "String", "String Replacement", "String Search", "String Splitting", "Time Window", "Tuple"],
  ...["Type Conversion", "URL", "UUID"],
]);

/** Those among them that read the process or a model file, or exist to fail. */
const EXCEPTIONS = new Set(["flameGraph", "naiveBayesNgrams", "aggThrow"]);

/** Harmless functions of the other categories, which also hold `file`, `joinGet` and `dictGet`. */
const OTHERS = new Set([
  ...["bar", "byteSize", "countDigits", "currentDatabase", "currentUser", "defaultValueOfArgumentType", "identity"],
  ...["formatReadableDecimalSize", "formatReadableQuantity", "formatReadableSize", "formatReadableTimeDelta"],
  ...["getSubcolumn", "ignore", "isConstant", "materialize", "parseReadableSize", "parseTimeDelta", "revision"],
  ...["rowNumberInAllBlocks", "throwIf", "toTypeName", "transform", "variantElement", "variantType", "version"],
  ...["visibleWidth", "MACNumToString", "MACStringToNum", "normalizeQuery", "normalizedQueryHash", "HMAC"],
  ...["geoDistance", "greatCircleDistance", "geohashEncode", "geohashDecode", "seriesOutliersDetectTukey"],
  ...["finalizeAggregation", "indexHint", "neighbor", "parseReadableSizeOrNull", "parseReadableSizeOrZero"],
  ...["pointInPolygon", "rowNumberInBlock", "runningAccumulate", "runningConcurrency", "runningDifference"],
  ...["seriesDecomposeSTL", "toColumnTypeName"],
  // What the parser writes for CASE x WHEN, and for a bound parameter.
  ...["caseWithExpression", "_CAST"],
]);

/** Syntax that the tree shows as a function, though `system.functions` has no such row. */
const SYNTAX = new Set(["lambda", "exists", "grouping", "untuple"]);

const COMBINATOR = /(If|Array|Map|ForEach|Distinct|OrDefault|OrNull|Resample|ArgMin|ArgMax|State|Merge)$/;

/** Table functions that make their rows out of their arguments. */
export const TABLE_FUNCTIONS = new Set([
  "numbers",
  "zeros",
  "values",
  "sqlstandardvalues",
  "generate_series",
  "generateseries",
]);

interface FunctionRow {
  name: string;
  alias_to: string;
  categories: string;
  is_aggregate: number;
  case_insensitive: number;
}

/** Which of the engine's functions a caller may use. */
export class Functions {
  private readonly byName = new Map<string, FunctionRow>();
  private readonly lowerCaseNames: Set<string>;

  private constructor(
    rows: FunctionRow[],
    private readonly tableFunctions: Set<string>,
  ) {
    for (const row of rows.filter((row) => row.case_insensitive)) this.byName.set(row.name.toLowerCase(), row);
    for (const row of rows) this.byName.set(row.name, row);
    this.lowerCaseNames = new Set(rows.map(({ name }) => name.toLowerCase()));
  }

  static async load(connection: Connection): Promise<Functions> {
    const rows = await connection.rows<FunctionRow>(
      sql`SELECT name, alias_to, categories, is_aggregate, case_insensitive FROM system.functions`,
    );
    const tableFunctions = await connection.rows<{ name: string }>(sql`SELECT name FROM system.table_functions`);
    return new Functions(rows, new Set(tableFunctions.map(({ name }) => name.toLowerCase())));
  }

  allows(name: string): boolean {
    const row = this.find(name);
    if (row) return isAllowed(row);
    if (SYNTAX.has(name.toLowerCase())) return true;
    return this.allowsCombined(name);
  }

  /** Whether the engine has a function of this name, in any case of letters. */
  exists(name: string): boolean {
    return this.lowerCaseNames.has(name.toLowerCase());
  }

  isTableFunction(name: string): boolean {
    return this.tableFunctions.has(name.toLowerCase());
  }

  /** An aggregate function with suffixes, such as `uniqExactIf`. */
  private allowsCombined(name: string): boolean {
    let base = name;
    for (let suffixes = 0; suffixes < 5 && COMBINATOR.test(base); suffixes++) {
      base = base.replace(COMBINATOR, "");
      const row = this.find(base);
      if (row?.is_aggregate) return isAllowed(row);
    }
    return false;
  }

  private find(name: string): FunctionRow | undefined {
    const folded = this.byName.get(name.toLowerCase());
    const row = this.byName.get(name) ?? (folded?.case_insensitive ? folded : undefined);
    return row?.alias_to ? this.byName.get(row.alias_to) : row;
  }
}

function isAllowed({ name, categories }: FunctionRow): boolean {
  return OTHERS.has(name) || (CATEGORIES.has(categories) && !EXCEPTIONS.has(name));
}
