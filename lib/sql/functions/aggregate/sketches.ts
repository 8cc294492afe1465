import { isNotNull } from "../../build.ts";
import { cast } from "../../coerce.ts";
import { sql, sqlAggregate } from "../../dialects/dialect.ts";
import type { Expr } from "../../tree.ts";
import { isFloating } from "../../types.ts";
import { type Callable, define, type Spelling, spell } from "../define.ts";
import { countDistinct } from "./aggregates.ts";

/** Trino sketches only integers, doubles and text. */
function sketchable(value: Expr): Expr {
  if (value.type === "bigint") return value;
  return cast(value, isFloating(value.type) ? "double" : "varchar");
}

const title = "approx_count_distinct merged from partial results";

/** A HyperLogLog in the form that a table can store. DuckDB has none, so there it is the list of the values. */
const sketch = define({
  name: "sketch",
  title,
  takes: ["any"],
  returns: "unknown",
  aggregate: {},
  shims: {
    trino: ([value], call) => sql`CAST(${sqlAggregate("approx_set", [sketchable(value)], call)} AS VARBINARY)`,
    duckdb: ([value], call) => sqlAggregate("list", [value], { ...call, distinct: true }, isNotNull(value)),
  },
});

const mergeSketches: Callable = define({
  ...sketch.definition,
  name: "merge_sketches",
  aggregate: { finish: ([part], merged) => merged({ accumulate: mergeSketches(part), merge: mergeSketches }) },
  shims: {
    trino: ([part], call) =>
      sql`CAST(${sqlAggregate("merge", [sql`CAST(${part} AS HyperLogLog)`], call)} AS VARBINARY)`,
    duckdb: (args, call) => sql`list_distinct(flatten(${sqlAggregate("list", args, call)}))`,
  },
});

const sketchSize = define({
  name: "sketch_size",
  title,
  takes: ["any"],
  returns: "bigint",
  shims: {
    trino: ([merged]) => sql`coalesce(cardinality(CAST(${merged} AS HyperLogLog)), 0)`,
    duckdb: ([merged]) => sql`coalesce(len(${merged}), 0)`,
  },
});

const approxCountDistinct = define({
  name: "approx_count_distinct",
  takes: ["any"],
  returns: "bigint",
  aggregate: {
    zeroWhenEmpty: true,
    finish: ([value], merged) => sketchSize(merged({ accumulate: sketch(value), merge: mergeSketches })),
  },
  shims: {
    // Trino's own approx_distinct uses a coarser sketch, and would disagree with a merged one.
    trino: ([value], call) => sql`coalesce(cardinality(${sqlAggregate("approx_set", [sketchable(value)], call)}), 0)`,
    duckdb: ([value], { over }) => ({ ...countDistinct(value), over }),
    druid: (args, call) =>
      call.over ? undefined : sqlAggregate("approx_count_distinct", args, { ...call, distinct: false }),
    others: ([value], { over }) => (over ? undefined : countDistinct(value)),
  },
});

export const sketchSpellings: Spelling[] = spell(
  "approx_count_distinct approx_distinct",
  ["any"],
  "The number of distinct values: a HyperLogLog estimate on Athena, Trino and Druid, and exact elsewhere.",
  approxCountDistinct,
);
