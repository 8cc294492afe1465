import { required } from "../../../base/collections.ts";
import { isNotNull } from "../../build.ts";
import { cast, unify } from "../../coerce.ts";
import { overOf, sql, sqlAggregate, sqlCall } from "../../dialects/dialect.ts";
import type { Call, Expr, Frame, Sort, SqlFunction, Window } from "../../tree.ts";
import { isOpen } from "../../types.ts";
import { type Callable, define, type Spelling, spell, standard, typeOfFirst } from "../define.ts";

export const over = (call: Call, window: Window): Call => ({ ...call, over: window });
export const ascending = (...keys: Expr[]): Sort[] => keys.map((expr) => ({ expr }));

/** The frame that ends at the current row, and starts `preceding` before it or else at the first. */
export function upToHere(unit: Frame["unit"], preceding?: Expr): Frame {
  return { unit, from: preceding ? { preceding } : "unbounded", to: "current" };
}

const ranking = (name: string, returns: "bigint" | "double") =>
  standard({ name, takes: [], returns, needsWindow: true });

/** A function that takes its value from another row, with the form that passes over NULLs. */
function picking(name: string, takes: SqlFunction["takes"], optional: number, shims?: SqlFunction["shims"]): Callable {
  const plain = { name, takes, optional, returns: typeOfFirst, needsWindow: true };
  const ignoringNulls: SqlFunction = {
    ...plain,
    name: `${name}_ignoring_nulls`,
    title: `${name} with IGNORE NULLS`,
    shims: {
      trino: (args, call) => sql`${sqlCall(name, args)} IGNORE NULLS${overOf(call)}`,
      duckdb: (args, call) => sql`${sql(sqlCall(name, args).text.with(-1, " IGNORE NULLS)"), ...args)}${overOf(call)}`,
      ...shims,
    },
  };
  return standard({ ...plain, ignoringNulls });
}

/** Without IGNORE NULLS, an end of the frame's known values can still be had by collecting them. */
function fromKnownValues(end: "first" | "last"): SqlFunction["shims"] {
  const known = (name: string, value: Expr, call: Call) => sqlAggregate(name, [value], call, isNotNull(value));
  return {
    postgres: ([value], call) =>
      sql`(${known("array_agg", value, call)})[${end === "first" ? sql`1` : sqlAggregate("count", [value], call)}]`,
    sqlite: ([value], call) =>
      sql`(${known("json_group_array", value, call)} ->> ${end === "first" ? sql`'$[0]'` : sql`'$[#-1]'`})`,
  };
}

export const rowNumber = ranking("row_number", "bigint");
export const rank = ranking("rank", "bigint");
export const lag = picking("lag", ["any", "number", "any"], 2);
export const lead = picking("lead", ["any", "number", "any"], 2);
const firstValue = picking("first_value", ["any"], 0, fromKnownValues("first"));
const lastValue = picking("last_value", ["any"], 0, fromKnownValues("last"));
const ntile = standard({ name: "ntile", takes: ["number"], returns: "bigint", needsWindow: true });

/** The last value in the frame that is not NULL. */
export const lastKnown = define(required(lastValue.definition.ignoringNulls));

/** Engines give the default the value's type, and would round a fraction to an integer. */
const withDefault =
  (step: Callable) =>
  (value: Expr, ...rest: Expr[]) => {
    const [distance, fallback] = rest;
    if (!distance || !fallback) return step(value, ...rest);
    const { type, exprs } = unify([value, fallback]);
    const [known, otherwise] = exprs as [Expr, Expr];
    return step(
      known.type === type || isOpen(type) ? known : cast(known, type === "decimal" ? "double" : type),
      distance,
      otherwise,
    );
  };

export const windowSpellings: Spelling[] = [
  spell("row_number", [], "The row's number, from 1.", rowNumber),
  spell("rank", [], "The row's rank, with gaps after ties.", rank),
  spell("dense_rank", [], "The row's rank, without gaps.", ranking("dense_rank", "bigint")),
  spell("percent_rank", [], "The row's rank, from 0 to 1.", ranking("percent_rank", "double")),
  spell("cume_dist", [], "The share of rows that do not come after this one.", ranking("cume_dist", "double")),
  spell("ntile", ["number"], "Which of so many equal buckets the row is in.", ntile),
  spell("lag", ["any", "number?", "any?"], "The value some rows earlier, or a default.", withDefault(lag)),
  spell("lead", ["any", "number?", "any?"], "The value some rows later, or a default.", withDefault(lead)),
  spell("first_value", ["any"], "The value in the frame's first row.", firstValue),
  spell("last_value", ["any"], "The value in the frame's last row.", lastValue),
  spell(
    "nth_value",
    ["any", "number"],
    "The value in a row of the frame, counted from 1.",
    picking("nth_value", ["any", "number"], 0),
  ),
].flat();
