export const DATA_TYPES = [
  "boolean",
  "bigint",
  "decimal",
  "real",
  "double",
  "varchar",
  "date",
  "timestamp",
  "timestamptz",
  "interval",
  /** The type of a bare NULL, which fits anywhere. */
  "null",
  /** Arrays, structs and results of functions outside the library: left for the engine to check. */
  "unknown",
] as const;
export type DataType = (typeof DATA_TYPES)[number];

/** Each family from narrowest to widest. */
const NUMERIC: readonly DataType[] = ["bigint", "decimal", "real", "double"];
const TEMPORAL: readonly DataType[] = ["date", "timestamp", "timestamptz"];

export const isNumeric = (type: DataType): boolean => NUMERIC.includes(type);
export const isFloating = (type: DataType): boolean => type === "real" || type === "double";
export const isTemporal = (type: DataType): boolean => TEMPORAL.includes(type);
export const isOpen = (type: DataType): boolean => type === "null" || type === "unknown";

/** The type that holds values of both without a cast, if there is one. */
export function commonType(a: DataType, b: DataType): DataType | undefined {
  if (a === b || b === "null") return a;
  if (a === "null") return b;
  if (a === "unknown" || b === "unknown") return "unknown";
  const family = [NUMERIC, TEMPORAL].find((types) => types.includes(a) && types.includes(b));
  return family?.[Math.max(family.indexOf(a), family.indexOf(b))];
}

const SPELLINGS: readonly [RegExp, DataType][] = [
  [/^bool(ean)?$/, "boolean"],
  [/^(u?(tiny|small|big|huge|byte)?int(eger|[248]|64)?|long|short|byte)$/, "bigint"],
  [/^(dec|decimal|numeric|number|bignumeric|bigdecimal)$/, "decimal"],
  [/^(real|float4?)$/, "real"],
  [/^(double( precision)?|float(8|64))$/, "double"],
  [/^(n?varchar|n?char|bpchar|character( varying)?|text|string)$/, "varchar"],
  [/^date$/, "date"],
  [/^(timestamp(_n?s|_ms|_ntz| without time zone)?|datetime)$/, "timestamp"],
  [/^timestamp(tz|_l?tz| with( local)? time zone)$/, "timestamptz"],
  [/^interval\b/, "interval"],
];

/** Reads a type as an engine or a user spells it: `INT`, `decimal(10,2)`, `timestamp(3) with time zone`. */
export function typeNamed(name: string): DataType {
  const bare = name.toLowerCase().replace(/\s*\(([\d, ]*|max)\)/, "");
  return SPELLINGS.find(([pattern]) => pattern.test(bare))?.[1] ?? "unknown";
}

export type Family = "any" | "boolean" | "number" | "text" | "time";
