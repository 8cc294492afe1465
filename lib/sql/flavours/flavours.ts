/** The kinds of SQL that definitions may be written in. */
export const FLAVOUR_NAMES = [
  "athena",
  "trino",
  "duckdb",
  "spark",
  "postgres",
  "bigquery",
  "snowflake",
  "redshift",
  "databricks",
] as const;
export type FlavourName = (typeof FLAVOUR_NAMES)[number];

/** What the same text means differently from one flavour to the next. Functions say so in their own spellings. */
export interface Flavour {
  readonly name: FlavourName;
  /** Whether `"a"` is text, not a name, and a backslash in any text starts an escape. */
  readonly hasHiveText?: boolean;
  /** The infix operators that not every flavour has. */
  readonly operators: readonly string[];
  /** Whether `/` between two integers drops the remainder. */
  readonly truncatesDivision: boolean;
  /** How a cast makes an integer of a fraction. `even` sends a floating half to the even neighbour. */
  readonly castsFractions: "round" | "even" | "truncate";
  /** Precision and scale of a bare DECIMAL. Without them, it keeps the digits that it is given. */
  readonly decimalDigits?: readonly [number, number];
  /** Whether a cast to VARCHAR(n) cuts longer text. */
  readonly cutsText?: boolean;
  /** Whether a date minus a date is a number of days, not an interval. */
  readonly subtractsDatesToDays: boolean;
  /** Where NULLs go in a query's sort that does not say. */
  readonly nullsSort: "last" | "lowest" | "highest";
  /** Whether a backslash escapes a wildcard in a LIKE that has no ESCAPE. */
  readonly escapesLike?: boolean;
  /** Whether `*` has a column of USING where the left side has it, not first. */
  readonly keepsUsingInPlace?: boolean;
  readonly firstIndex: 0 | 1;
}

const trino: Flavour = {
  name: "trino",
  operators: [],
  truncatesDivision: true,
  castsFractions: "round",
  decimalDigits: [38, 0],
  cutsText: true,
  subtractsDatesToDays: false,
  nullsSort: "last",
  firstIndex: 1,
};

const spark: Flavour = {
  name: "spark",
  hasHiveText: true,
  operators: ["div", "<=>", "rlike", "regexp"],
  truncatesDivision: false,
  castsFractions: "truncate",
  decimalDigits: [10, 0],
  subtractsDatesToDays: true,
  nullsSort: "lowest",
  escapesLike: true,
  firstIndex: 0,
};

const postgres: Flavour = {
  name: "postgres",
  operators: ["^", "~", "!~", "~*", "!~*", "->", "->>", "#>", "#>>"],
  truncatesDivision: true,
  castsFractions: "even",
  cutsText: true,
  subtractsDatesToDays: true,
  nullsSort: "highest",
  escapesLike: true,
  firstIndex: 1,
};

export const FLAVOURS: Record<FlavourName, Flavour> = {
  athena: { ...trino, name: "athena" },
  trino,
  duckdb: {
    name: "duckdb",
    operators: ["^", "**", "~", "!~", "->", "->>"],
    truncatesDivision: false,
    castsFractions: "even",
    decimalDigits: [18, 3],
    keepsUsingInPlace: true,
    subtractsDatesToDays: true,
    nullsSort: "last",
    firstIndex: 1,
  },
  spark,
  postgres,
  bigquery: {
    name: "bigquery",
    hasHiveText: true,
    operators: [],
    truncatesDivision: false,
    castsFractions: "round",
    decimalDigits: [38, 9],
    subtractsDatesToDays: false,
    nullsSort: "lowest",
    escapesLike: true,
    firstIndex: 0,
  },
  snowflake: {
    name: "snowflake",
    operators: ["rlike", "regexp"],
    truncatesDivision: false,
    castsFractions: "round",
    decimalDigits: [38, 0],
    subtractsDatesToDays: true,
    nullsSort: "highest",
    firstIndex: 0,
  },
  redshift: {
    ...postgres,
    name: "redshift",
    operators: ["^", "~", "!~", "~*", "!~*"],
    decimalDigits: [18, 0],
    firstIndex: 0,
  },
  databricks: { ...spark, name: "databricks" },
};

export const TRINO_FAMILY: FlavourName[] = ["athena", "trino"];
export const SPARK: FlavourName[] = ["spark", "databricks"];
export const DUCKDB: FlavourName[] = ["duckdb"];
export const POSTGRES: FlavourName[] = ["postgres", "redshift"];

const OTHER_NAMES: Partial<Record<string, FlavourName>> = {
  presto: "trino",
  starburst: "trino",
  postgresql: "postgres",
  alloydb: "postgres",
  motherduck: "duckdb",
  glue: "spark",
};

/** The flavour of a warehouse as dbt's adapters, Lightdash and GrowthBook name it, if there is one. */
export function flavourOfWarehouse(type: string): FlavourName | undefined {
  const name = type.toLowerCase();
  return (
    FLAVOUR_NAMES.find((each) => each === name) ?? (Object.hasOwn(OTHER_NAMES, name) ? OTHER_NAMES[name] : undefined)
  );
}

export function sortsNullsFirst({ nullsSort }: Flavour, descending: boolean): boolean {
  return nullsSort === (descending ? "highest" : "lowest");
}
