export const DIALECT_NAMES = ["athena", "trino", "duckdb", "postgres", "sqlite", "druid"] as const;

export type DialectName = (typeof DIALECT_NAMES)[number];
