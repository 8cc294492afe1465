import { text } from "../literals.ts";
import { type Dialect, sql } from "./dialect.ts";
import { trino } from "./trino.ts";

export const athena: Dialect = {
  ...trino,
  name: "athena",
  basedOn: "trino",
  maxStatementBytes: 262_144,
  storesInstantsInUtc: true,
  // Athena reads a bare 1.5 as a double, where Trino reads a decimal.
  literal: (node) => (node.type === "decimal" ? sql`DECIMAL ${text(node.value ?? "")}` : trino.literal?.(node)),
};
