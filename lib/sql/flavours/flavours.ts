/** The kinds of SQL that definitions may be written in. */
export const FLAVOUR_NAMES = ["athena", "trino", "duckdb", "spark", "postgres"] as const;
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
  spark: {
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
  },
  postgres: {
    name: "postgres",
    operators: ["^", "~", "!~", "~*", "!~*", "->", "->>", "#>", "#>>"],
    truncatesDivision: true,
    castsFractions: "even",
    cutsText: true,
    subtractsDatesToDays: true,
    nullsSort: "highest",
    escapesLike: true,
    firstIndex: 1,
  },
};

export const TRINO_FAMILY: FlavourName[] = ["athena", "trino"];
export const SPARK: FlavourName[] = ["spark"];
export const DUCKDB: FlavourName[] = ["duckdb"];
export const POSTGRES: FlavourName[] = ["postgres"];

export function sortsNullsFirst({ nullsSort }: Flavour, descending: boolean): boolean {
  return nullsSort === (descending ? "highest" : "lowest");
}
