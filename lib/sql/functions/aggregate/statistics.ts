import { and, arithmetic, compare, isNotNull, when } from "../../build.ts";
import { cast } from "../../coerce.ts";
import { sql, sqlAggregate } from "../../dialects/dialect.ts";
import { integer } from "../../literals.ts";
import type { Args, Call, Expr, Fragment, Part, Shim } from "../../tree.ts";
import { greatest, least } from "../conditionals.ts";
import { type Callable, define, type Spelling, spell } from "../define.ts";
import { divide, sqrt } from "../math.ts";
import { counted, max, min, unlessDistinct } from "./aggregates.ts";

type Merged = (part: Part) => Expr;

const asDouble = (value: Expr) => cast(value, "double");
const title = "a variance, covariance or correlation merged from partial results";

/** Each value only where the other is known. */
function paired(x: Expr, y: Expr): [Expr, Expr] {
  return x === y ? [x, y] : [when(isNotNull(y), x), when(isNotNull(x), y)];
}

function momentsIn(opening: string): Shim {
  return ([x, y], call) => {
    const of = (name: string, ...args: Expr[]) => sqlAggregate(name, args.map(asDouble), call);
    const [pairedX, pairedY] = paired(x, y);
    const pairs = sqlAggregate("count", [pairedX], call);
    const moments = sql`${pairs}, ${of("avg", pairedX)}, ${of("avg", pairedY)}, ${of("covar_pop", x, y)} * ${pairs}`;
    return sql`CASE WHEN ${pairs} > 0 THEN ${sql([opening])}${moments}] END`;
  };
}

/**
 * The number of pairs, both means, and the sum of the products of the distances from the means; NULL with no pair.
 * Plain sums of squares would be simpler, but cancel to nothing when the mean is large.
 */
const moments = define({
  name: "moments",
  title,
  takes: ["number", "number"],
  returns: "unknown",
  aggregate: {},
  shims: { trino: momentsIn("ARRAY["), duckdb: momentsIn("[") },
});

/** The moments of the rows of `a` and `b` together, by the pairwise update of Chan, Golub and LeVeque. */
const COMBINED: Fragment = sql([
  "a[1] + b[1], " +
    "a[2] + (b[2] - a[2]) * (b[1] / (a[1] + b[1])), " +
    "a[3] + (b[3] - a[3]) * (b[1] / (a[1] + b[1])), " +
    "a[4] + b[4] + (b[2] - a[2]) * (b[3] - a[3]) * (a[1] * b[1] / (a[1] + b[1]))",
]);

const mergeMoments: Callable = define({
  ...moments.definition,
  name: "merge_moments",
  takes: ["any"],
  aggregate: { finish: ([part], merged) => merged({ accumulate: mergeMoments(part), merge: mergeMoments }) },
  shims: {
    trino: (args, call) =>
      sql`reduce(${sqlAggregate("array_agg", args, call)}, CAST(NULL AS ARRAY(DOUBLE)), (a, b) -> CASE WHEN a IS NULL THEN b WHEN b IS NULL THEN a ELSE ARRAY[${COMBINED}] END, a -> a)`,
    duckdb: (args, call) =>
      sql`list_reduce(${sqlAggregate("list", args, call, isNotNull(args[0]))}, lambda a, b: [${COMBINED}])`,
  },
});

const lastMoment: Shim = ([merged]) => sql`${merged}[4]`;
const productsIn = define({
  name: "sum_of_products",
  title,
  takes: ["any"],
  returns: "double",
  shims: { trino: lastMoment, duckdb: lastMoment },
});

const products = (x: Expr, y: Expr, merged: Merged) =>
  productsIn(merged({ accumulate: moments(x, y), merge: mergeMoments }));

/** `lost` is the number of degrees of freedom that the mean takes: 1 for a sample, 0 for a population. */
function covariance(x: Expr, y: Expr, lost: number, merged: Merged): Expr {
  const pairs = merged(counted(paired(x, y)[0]));
  return divide(products(x, y, merged), lost ? arithmetic(pairs, "-", integer(lost)) : pairs);
}

/** Engines would keep the scale of decimals, or the precision of singles. */
const overDoubles =
  (name: string): Shim =>
  (args, call) =>
    sqlAggregate(name, args.map(asDouble), call);

function statistic(name: string, arity: 1 | 2, finish: (args: Args, merged: Merged) => Expr): Callable {
  const shim = overDoubles(name);
  return define({
    name,
    takes: arity === 1 ? ["number"] : ["number", "number"],
    returns: "double",
    aggregate: { finish },
    shims: { trino: shim, duckdb: shim, postgres: shim, druid: arity === 1 ? unlessDistinct(name) : undefined },
  });
}

export const varPop = statistic("var_pop", 1, ([x], merged) => covariance(x, x, 0, merged));
const varSamp = statistic("var_samp", 1, ([x], merged) => covariance(x, x, 1, merged));
const stddevPop = statistic("stddev_pop", 1, ([x], merged) => sqrt(covariance(x, x, 0, merged)));
const stddevSamp = statistic("stddev_samp", 1, ([x], merged) => sqrt(covariance(x, x, 1, merged)));
export const covarPop = statistic("covar_pop", 2, ([x, y], merged) => covariance(x, y, 0, merged));
const covarSamp = statistic("covar_samp", 2, ([x, y], merged) => covariance(x, y, 1, merged));

/** Rounding can leave equal values a tiny variance, so only their extremes tell whether they differ. */
function bothVary(x: Expr, y: Expr, extreme: (pick: Callable, value: Expr) => Expr): Expr {
  return and(paired(x, y).map((value) => compare(extreme(min, value), "<", extreme(max, value))));
}

const guardedCorrelation: Shim = ([x, y], call: Call) => {
  const varies = bothVary(x, y, (pick, value) => ({ ...pick(value), over: call.over }));
  return sql`CASE WHEN ${varies} THEN ${sqlAggregate("corr", [x, y].map(asDouble), call)} END`;
};

const corr = define({
  name: "corr",
  takes: ["number", "number"],
  returns: "double",
  aggregate: {
    finish: ([x, y], merged) => {
      const [ofX, ofY] = paired(x, y).map((value) => sqrt(products(value, value, merged))) as [Expr, Expr];
      const varies = bothVary(x, y, (pick, value) => merged({ accumulate: pick(value), merge: pick }));
      const ratio = divide(products(x, y, merged), arithmetic(ofX, "*", ofY));
      return when(varies, least(greatest(ratio, integer(-1)), integer(1)));
    },
  },
  shims: { trino: guardedCorrelation, duckdb: guardedCorrelation, postgres: guardedCorrelation },
});

export const statisticSpellings: Spelling[] = [
  spell("var_pop", ["number"], "The variance of a population.", varPop),
  spell("var_samp variance", ["number"], "The variance of a sample; NULL for one value.", varSamp),
  spell("stddev_pop", ["number"], "The standard deviation of a population.", stddevPop),
  spell("stddev_samp stddev std", ["number"], "The standard deviation of a sample; NULL for one value.", stddevSamp),
  spell("covar_pop", ["number", "number"], "The covariance of a population, over the complete pairs.", covarPop),
  spell("covar_samp", ["number", "number"], "The covariance of a sample; NULL for one pair.", covarSamp),
  spell(
    "corr",
    ["number", "number"],
    "Pearson's correlation; NULL for one pair, or if either side never varies.",
    corr,
  ),
].flat();
