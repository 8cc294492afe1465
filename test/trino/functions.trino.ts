// The library against the list of functions that Trino itself gives.
import { describe, expect, test } from "vitest";
import { chunked, groupBy } from "../../lib/base/collections.ts";
import { attempt, Refusal } from "../../lib/base/refusal.ts";
import { bind } from "../../lib/sql/bind/bind.ts";
import { column } from "../../lib/sql/build.ts";
import { trino } from "../../lib/sql/dialects/trino.ts";
import { meaningsOf } from "../../lib/sql/functions/library.ts";
import { printExpr } from "../../lib/sql/print/print.ts";
import { describeType, readType, splitTypes } from "../../lib/sql/shapes.ts";
import { contains, isAggregate, isWindowed } from "../../lib/sql/walk.ts";
import { trinoUnderTest, trinoWarehouse } from "./cluster.ts";

const run = (sql: string) => trinoWarehouse(trinoUnderTest()).run(sql, undefined, () => {});

const listed = (await run("SHOW FUNCTIONS")).rows
  .map(([name, , parameters, kind]) => ({ name: name.toLowerCase(), parameters: splitTypes(parameters), kind }))
  .filter(({ kind }) => kind !== "table");

/** Types that Athena lacks, or that are no values in Vernier. */
const isOutOfReach = (type: string) => /^(number|variant|interval|time\b|unknown|color|char|ipaddress)/.test(type);
/** Athena has no variants. The list has `listagg` in the form that Trino's own parser gives it. */
const NOT_CALLED_SO = ["variant_is_null", "listagg"];

/** Bytes have no type of their own in Vernier, so these are taken for the functions of text. */
const OF_TEXT = ["concat", "lpad", "reverse", "rpad", "substr"];
/** Their types are those inside a sketch, or an interval. The engine says what a result's column has. */
const LEFT_TO_ENGINE = ["parse_duration", "value_at_quantile", "values_at_quantiles"];

/** What must be written out, by function and position. */
const CONSTANTS = {
  approx_percentile: { 1: ["double", "0.5"] },
  at_timezone: { 1: "'Asia/Tokyo'" },
  date_add: { 0: "'day'" },
  date_diff: { 0: "'day'" },
  date_format: { 1: "'%Y'" },
  date_parse: { 1: "'%Y'" },
  date_trunc: { 0: "'day'" },
  format_datetime: { 1: "'yyyy'" },
  from_unixtime: { 1: ["varchar", "'Asia/Tokyo'"] },
  normalize: { 1: "NFC" },
  parse_datetime: { 1: "'yyyy'" },
  reduce_agg: { 1: "CAST(0.0 AS BIGINT)" },
  regexp_replace: { 2: ["varchar", "'b'"] },
  with_timezone: { 1: "'Asia/Tokyo'" },
};

/** A type without its variables. */
const concrete = (type: string) =>
  type
    .replace(/\b[A-Z]\d?\b/g, "bigint")
    .replace(/decimal\(.*?\)/, "decimal(10,2)")
    .replace(/\(p\)/, "(6)")
    .replace(/varchar\([a-z]\)|joniregexp|codepoints|^json$/, "varchar");

/** A call of the function, and the columns that it reads. */
function callOf({ name, parameters, kind }) {
  const columns = new Map<string, string>();
  const value = (type: string) => {
    columns.set(`c${columns.size}`, concrete(type));
    return `c${columns.size - 1}`;
  };
  const args = parameters.map((type, index) => {
    const [only, constant] = [CONSTANTS[name]?.[index]].flatMap((each) => (Array.isArray(each) ? each : ["", each]));
    if (constant && type.startsWith(only)) return constant;
    if (type === "jsonpath") return "'$.a'";
    if (!type.startsWith("function(")) return value(type);
    const types = splitTypes(type.slice("function(".length, -1));
    // An aggregate's lambda may read no column.
    if (kind === "aggregate") return "(a, b) -> a + b";
    return `(${types.slice(1).map((_, at) => `p${at}`)}) -> ${value(types.at(-1))}`;
  });
  const isVariadic = ["concat", "greatest", "least", "map_concat"].includes(name) && args.length === 1;
  return {
    sql: `${name}(${isVariadic ? [args, args] : args})${kind === "window" ? " OVER (ORDER BY random())" : ""}`,
    columns,
  };
}

const calls = listed
  .filter(({ name, parameters }) => !NOT_CALLED_SO.includes(name) && !parameters.some(isOutOfReach))
  .map((listing) => {
    const { sql, columns } = callOf(listing);
    const resolve = ({ parts: [name] }) => column(name, readType(columns.get(name)));
    const unchecked = [];
    const passThrough = (notice) => notice.isKnown || unchecked.push(notice.message);
    const expr = attempt(() =>
      bind(sql, { flavour: "trino", resolve, resolveInWindow: resolve, aggregates: true, passThrough }),
    );
    const title = `${listing.name}(${listing.parameters.join(", ")})`;
    return { ...listing, title, columns, expr, fault: expr instanceof Refusal ? expr.message : unchecked[0] };
  });

test("the library has every function", () => {
  expect(new Set(listed.map(({ name }) => name)).size).toBeGreaterThan(280);
  const missing = listed.filter(({ name }) => meaningsOf(name, "athena").length === 0).map(({ name }) => name);
  expect(missing).toEqual(["variant_is_null"]);
});

test("it takes each of a function's forms", () => {
  expect(
    calls
      .filter(({ fault }) => fault)
      .map(({ title, fault }) => `${title}: ${fault}`)
      .join("\n"),
  ).toBe("");
});

test("it knows the aggregates and the window functions", () => {
  const kindOf = (expr) =>
    contains(expr, isWindowed) ? "window" : contains(expr, isAggregate) ? "aggregate" : "scalar";
  expect(calls.filter(({ expr, kind, fault }) => !fault && kindOf(expr) !== kind).map(({ title }) => title)).toEqual(
    [],
  );
});

describe("a call has the type that Trino gives what is printed for it", () => {
  // The planner puts the request's time in place of the clock.
  const printed = calls
    .filter(({ name, fault }) => !fault && !["now", "current_date", ...LEFT_TO_ENGINE].includes(name))
    .filter(({ name, parameters }) => !(OF_TEXT.includes(name) && parameters.includes("varbinary")));
  const batches = [...groupBy(printed, ({ kind }) => kind).values()].flatMap((alike) => chunked(alike, 25));

  async function mismatches(batch): Promise<string[]> {
    const subqueries = batch.map(({ expr, columns }, at) => {
      const row = [...columns].map(([name, type]) => `CAST(NULL AS ${type}) AS ${name}`);
      return `(SELECT ${printExpr(expr, trino)} AS v${at} FROM (SELECT ${["1 AS one", ...row]}))`;
    });
    try {
      const { columns } = await run(`SELECT * FROM ${subqueries} LIMIT 0`);
      return batch.flatMap(({ title, expr }, at) => {
        const [said, is] = [describeType(expr), describeType(readType(columns[at].type))];
        return said === is ? [] : `${title} is ${is}, not ${said}`;
      });
    } catch (error) {
      if (batch.length === 1) return [`${batch[0].title}: ${error.message}`];
      return (await Promise.all(chunked(batch, Math.ceil(batch.length / 2)).map(mismatches))).flat();
    }
  }

  test.each(batches.map((batch) => [batch[0].name, batch.at(-1).name, batch]))(
    "from %s to %s",
    async (_, __, batch) => {
      const found = await mismatches(batch);
      expect(found, found.join("\n")).toEqual([]);
    },
  );
});
