import { ByteWriter, ParquetWriter, type SchemaElement } from "hyparquet-writer";
import type { Row } from "../../store/row.js";
import { instantOf } from "../moment.js";
import { type Encoder, TIME_COLUMNS, VIEW_COLUMNS } from "./format.js";

const ROW_GROUP_BYTES = 8 * 2 ** 20;

const TEXT = { type: "BYTE_ARRAY", converted_type: "UTF8", logical_type: { type: "STRING" } } as const;
const TIME = { type: "INT64", logical_type: { type: "TIMESTAMP", isAdjustedToUTC: true, unit: "NANOS" } } as const;
const OTHER_TYPES: Partial<Record<keyof Row, SchemaElement["type"]>> = {
  sequence: "INT64",
  position: "INT64",
  erased: "BOOLEAN",
};

/** One row group a batch. ClickHouse's own Parquet is no use here: the embedded engine streams a whole file a block. */
export function parquetEncoder(): Encoder {
  const writer = new ByteWriter();
  const schema = [{ name: "event", num_children: VIEW_COLUMNS.length }, ...VIEW_COLUMNS.flatMap(schemaOf)];
  const file = new ParquetWriter({ writer, schema });
  const takeBytes = (): Uint8Array => {
    const bytes = writer.getBytes().slice();
    writer.index = 0;
    return bytes;
  };

  return {
    batchBytes: ROW_GROUP_BYTES,
    start: takeBytes,
    batch(rows) {
      // The footer waits in memory until the end, so it holds no more than readers need to skip by time.
      const columnData = VIEW_COLUMNS.map((name) => ({
        name,
        data: rows.map((row) => valueAt(row, name)),
        statistics: TIME_COLUMNS.includes(name),
        offsetIndex: false,
      }));
      file.write({ columnData, rowGroupSize: rows.length });
      return takeBytes();
    },
    end() {
      file.finish();
      return takeBytes();
    },
  };
}

function schemaOf(name: keyof Row): SchemaElement[] {
  const required = { name, repetition_type: "REQUIRED" } as const;
  const type = OTHER_TYPES[name];
  if (type) return [{ ...required, type }];
  if (name !== "actor_roles") return [{ ...required, ...(TIME_COLUMNS.includes(name) ? TIME : TEXT) }];
  return [
    { ...required, converted_type: "LIST", num_children: 1 },
    { name: "list", repetition_type: "REPEATED", num_children: 1 },
    { ...required, name: "element", ...TEXT },
  ];
}

function valueAt(row: Row, column: keyof Row): unknown {
  const value = row[column];
  if (!TIME_COLUMNS.includes(column)) return typeof value === "number" ? BigInt(value) : value;
  const [seconds, nanos] = instantOf(String(value));
  return BigInt(seconds) * 1_000_000_000n + BigInt(nanos);
}
