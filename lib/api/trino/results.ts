import type { CellValue } from "../../service/queries/cell-values.ts";
import type { DataType } from "../../sql/types.ts";

export interface Column {
  readonly name: string;
  readonly type: DataType;
}

/** What a statement comes to, if no engine has to run it. */
export interface Finished {
  readonly columns: readonly Column[];
  readonly rows: readonly (readonly CellValue[])[];
  /** For a statement that is no query: its kind, and what the client is to change in its session. */
  readonly updateType?: string;
  readonly headers?: Readonly<Record<string, string>>;
}

interface TrinoType {
  readonly rawType: string;
  readonly sizes: readonly number[];
  /** Its number in `java.sql.Types`, and JDBC's COLUMN_SIZE. */
  readonly jdbc: readonly [code: number, size: number | null];
}

const UNBOUNDED = 2_147_483_647;
const VARCHAR: TrinoType = { rawType: "varchar", sizes: [UNBOUNDED], jdbc: [12, UNBOUNDED] };
const TIMESTAMP: TrinoType = { rawType: "timestamp", sizes: [3], jdbc: [93, 23] };

/** An instant is sent as the clocks of the statement's zone show it. A decimal keeps the digits that the engine gave. */
export const TRINO_TYPES: Readonly<Record<DataType, TrinoType>> = {
  boolean: { rawType: "boolean", sizes: [], jdbc: [16, null] },
  bigint: { rawType: "bigint", sizes: [], jdbc: [-5, 19] },
  decimal: { rawType: "decimal", sizes: [38, 12], jdbc: [3, 38] },
  real: { rawType: "real", sizes: [], jdbc: [7, 24] },
  double: { rawType: "double", sizes: [], jdbc: [8, 53] },
  varchar: VARCHAR,
  date: { rawType: "date", sizes: [], jdbc: [91, 14] },
  timestamp: TIMESTAMP,
  timestamptz: TIMESTAMP,
  interval: VARCHAR,
  null: VARCHAR,
  unknown: VARCHAR,
};

export function typeName(type: DataType): string {
  const { rawType, sizes } = TRINO_TYPES[type];
  return sizes.length === 0 || sizes[0] === UNBOUNDED ? rawType : `${rawType}(${sizes})`;
}

export function wireColumn({ name, type }: Column): object {
  const { rawType, sizes } = TRINO_TYPES[type];
  const typeSignature = { rawType, arguments: sizes.map((value) => ({ kind: "LONG", value })) };
  return { name, type: typeName(type), typeSignature };
}

export function wireRows(columns: readonly Column[], rows: Finished["rows"]): CellValue[][] {
  const rawTypes = columns.map(({ type }) => TRINO_TYPES[type].rawType);
  return rows.map((row) => row.map((value, index) => (value === null ? null : wireValue(value, rawTypes[index]))));
}

function wireValue(value: string | number | boolean, rawType: string | undefined): CellValue {
  switch (rawType) {
    case "varchar":
    case "decimal":
      return String(value);
    case "timestamp": {
      const [, day, time = "00:00:00", fraction = ""] = /^(.*?)(?:[T ]([\d:]+)(?:\.(\d+))?)?$/s.exec(`${value}`) ?? [];
      return `${day} ${time}.${fraction.padEnd(3, "0")}`;
    }
    case "real":
    case "double":
      return typeof value === "string" ? spelledOut(value) : value;
    default:
      return value;
  }
}

/** Engines spell them differently, and clients know only Trino's way. */
function spelledOut(number: string): string {
  return /nan/i.test(number) ? "NaN" : number.replace(/^\+?(-?)inf(inity)?$/i, "$1Infinity");
}
