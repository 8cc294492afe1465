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
  /** What messages call it. */
  readonly title: string;
  /** The flavour whose functions it has too. */
  readonly basedOn?: FlavourName;
  /** Whether a backslash in any text starts an escape. */
  readonly hasBackslashEscapes?: boolean;
  /** Whether `"a"` is text, not a name, and `r'a'` is text without escapes. */
  readonly quotesTextTwoWays?: boolean;
  /** Whether `1.5` is a double, not a decimal. */
  readonly hasInexactFractions?: boolean;
  /** What starts a comment, other than `--`. */
  readonly lineComment?: string;
  /** Whether the amount of an interval may be any expression, without brackets. */
  readonly computesIntervals?: boolean;
  /** Whether `first_value`, `last_value` and `nth_value` see the whole partition when they are given no frame. */
  readonly picksFromPartition?: boolean;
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
  title: "Trino",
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
  title: "Spark",
  quotesTextTwoWays: true,
  hasBackslashEscapes: true,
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
  title: "PostgreSQL",
  operators: ["^", "~", "!~", "~*", "!~*", "->", "->>", "#>", "#>>", "@>", "<@", "&&"],
  truncatesDivision: true,
  castsFractions: "even",
  cutsText: true,
  subtractsDatesToDays: true,
  nullsSort: "highest",
  escapesLike: true,
  firstIndex: 1,
};

export const FLAVOURS: Record<FlavourName, Flavour> = {
  athena: { ...trino, name: "athena", title: "Athena", hasInexactFractions: true, basedOn: "trino" },
  trino,
  duckdb: {
    name: "duckdb",
    title: "DuckDB",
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
    title: "BigQuery",
    quotesTextTwoWays: true,
    lineComment: "#",
    computesIntervals: true,
    hasBackslashEscapes: true,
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
    title: "Snowflake",
    hasBackslashEscapes: true,
    lineComment: "//",
    picksFromPartition: true,
    operators: ["rlike", "regexp", ":"],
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
    title: "Redshift",
    basedOn: "postgres",
    hasBackslashEscapes: true,
    operators: ["^", "~", "!~", "~*", "!~*"],
    decimalDigits: [18, 0],
    firstIndex: 0,
  },
  databricks: {
    ...spark,
    name: "databricks",
    title: "Databricks",
    basedOn: "spark",
    operators: [...spark.operators, ":"],
  },
};

export const TRINO_FAMILY: FlavourName[] = ["athena", "trino"];
export const SPARK: FlavourName[] = ["spark"];
export const DUCKDB: FlavourName[] = ["duckdb"];
export const BIGQUERY: FlavourName[] = ["bigquery"];
export const SNOWFLAKE: FlavourName[] = ["snowflake"];
export const POSTGRES: FlavourName[] = ["postgres"];

export const isBasedOn = ({ name, basedOn }: Flavour, base: FlavourName): boolean => name === base || basedOn === base;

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
