import type { FlavourName } from "../../flavours/flavours.ts";

/** For each warehouse, the names that mean there what they mean in another flavour. */
const BORROWED: Partial<Record<FlavourName, Partial<Record<FlavourName, string>>>> = {
  bigquery: {
    trino: "concat greatest least trim ltrim rtrim trunc",
    duckdb: "repeat",
  },
  snowflake: {
    trino: "concat greatest least split",
    spark: "contains count left right md5 repeat substr substring",
  },
  redshift: { trino: "concat" },
};

const LENDERS = new Map(
  Object.entries(BORROWED).flatMap(([flavour, byLender]) =>
    Object.entries(byLender).flatMap(([lender, names]) =>
      names.split(" ").map((name) => [`${flavour} ${name}`, lender as FlavourName]),
    ),
  ),
);

export const lenderOf = (name: string, flavour: FlavourName): FlavourName | undefined =>
  LENDERS.get(`${flavour} ${name}`);
