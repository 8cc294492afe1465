import { arithmetic, compare, operation, when } from "../build.ts";
import { cast, expecting } from "../coerce.ts";
import { asInteger, sql, sqlCall } from "../dialects/dialect.ts";
import { POSTGRES, SPARK } from "../flavours/flavours.ts";
import { integer, number, numberOf } from "../literals.ts";
import type { Expr, Shim, SqlFunction } from "../tree.ts";
import { isFloating } from "../types.ts";
import { nullIf } from "./conditionals.ts";
import { type Callable, define, refused, type Spelling, spell, standard, typeOfFirst } from "./define.ts";

const [ZERO, TWO] = [integer(0), integer(2)];

function nonZero(divisor: Expr): Expr {
  const isGuarded = divisor.kind === "call" && divisor.fn === nullIf.definition && numberOf(divisor.args[1]) === 0;
  return isGuarded || numberOf(divisor) ? divisor : nullIf(divisor, ZERO);
}

/** True division on every engine, and NULL for a zero divisor. */
export function divide(dividend: Expr, divisor: Expr): Expr {
  const [a, b] = [expecting("number", dividend, '"/"'), expecting("number", divisor, '"/"')];
  return operation("/", "double", [cast(a, "double"), nonZero(b)]);
}

const quotient = define({
  name: "quotient",
  takes: ["number", "number"],
  returns: typeOfFirst,
  shims: { duckdb: ([a, b]) => sql`(${a} // ${b})`, others: ([a, b]) => operation("/", a.type, [a, b]) },
});

/** Drops the remainder when both operands turn out to be integers. */
export function divideWhole(dividend: Expr, divisor: Expr): Expr {
  return quotient(dividend, nonZero(divisor));
}

export function remainder(dividend: Expr, divisor: Expr): Expr {
  return arithmetic(dividend, "%", nonZero(expecting("number", divisor, '"%"')));
}

/** The quotient without its fraction, whatever the operands' types. */
export function wholeQuotient(dividend: Expr, divisor: Expr): Expr {
  if (dividend.type === "bigint" && divisor.type === "bigint") return divideWhole(dividend, divisor);
  return cast(divide(arithmetic(dividend, "-", remainder(dividend, divisor)), divisor), "bigint");
}

const ofDouble = (name: string, shims?: SqlFunction["shims"]) =>
  standard({ name, takes: ["number"], returns: "double", shims });
export const ln = ofDouble("ln");
const [log10, exp] = [ofDouble("log10"), ofDouble("exp")];
const byLogarithms: Shim = ([value]) => divide(ln(value), ln(TWO));
const log2 = ofDouble("log2", { postgres: byLogarithms, druid: byLogarithms });
const cbrt = ofDouble("cbrt", { sqlite: refused, druid: refused });
const atan2 = standard({ name: "atan2", takes: ["number", "number"], returns: "double" });
export const sqrt = ofDouble("sqrt");
export const power = standard({ name: "power", takes: ["number", "number"], returns: "double" });

const abs = standard({ name: "abs", takes: ["number"], returns: typeOfFirst });
const bySide: Shim = ([value]) =>
  sql`CASE WHEN ${value} > 0 THEN 1 WHEN ${value} < 0 THEN -1 WHEN ${value} = 0 THEN 0 END`;
const sign = standard({ ...abs.definition, name: "sign", shims: { druid: bySide, postgres: bySide } });

/** Some engines would make a double of an integer. */
function wholeNumber(name: string, shims?: SqlFunction["shims"]): (value: Expr) => Expr {
  const rounded = standard({ name, takes: ["number"], returns: typeOfFirst, shims });
  return (value) => (value.type === "bigint" ? value : rounded(value));
}

export const floor = wholeNumber("floor");
const ceil = wholeNumber("ceil");
export const towardZero = wholeNumber("trunc", { trino: "truncate" });

/** `toWhole`, at a number of decimal places. */
export function atPlaces(toWhole: (value: Expr) => Expr): (value: Expr, places?: Expr) => Expr {
  return (value, places) => {
    if (!places || numberOf(places) === 0) return toWhole(value);
    const known = numberOf(places) ?? 0;
    if (known < 0) return arithmetic(toWhole(divide(value, integer(10 ** -known))), "*", integer(10 ** -known));
    // An integer keeps a decimal exact.
    const scale = known > 0 && known < 19 ? integer(10 ** known) : power(integer(10), places);
    return divide(toWhole(arithmetic(value, "*", scale)), scale);
  };
}

/** A half goes away from zero. */
export const round: Callable = define({
  name: "round",
  takes: ["number", "number"],
  optional: 1,
  returns: typeOfFirst,
  shims: {
    postgres: ([value, places = ZERO], { type }) => {
      const rounded = sql`round(${cast(value, "decimal")}, ${asInteger(places)})`;
      return type === "bigint"
        ? sql`CAST(${rounded} AS BIGINT)`
        : isFloating(type)
          ? sql`CAST(${rounded} AS DOUBLE PRECISION)`
          : rounded;
    },
    // SQLite takes negative places for 0, and always gives a float.
    sqlite: ([value, places = ZERO], { type }) => {
      const rounded = (numberOf(places) ?? -1) < 0 ? atPlaces(round)(value, places) : sqlCall("round", [value, places]);
      return type === "bigint" ? sql`CAST(${rounded} AS INTEGER)` : rounded;
    },
    others: ([value, places]) => sqlCall("round", places ? [value, asInteger(places)] : [value]),
  },
});

export const roundHalfEven = define({
  name: "round_half_even",
  takes: ["number"],
  returns: typeOfFirst,
  shims: {
    duckdb: ([value]) => sql`round_even(${value}, 0)`,
    others: ([value]) => {
      const isHalf = compare(abs(arithmetic(value, "-", towardZero(value))), "=", number("0.5"));
      return when(isHalf, arithmetic(TWO, "*", round(divide(value, TWO))), round(value));
    },
  },
});

const asBigint = (toWhole: (value: Expr) => Expr) => (value: Expr) =>
  isFloating(value.type) ? cast(toWhole(value), "bigint") : toWhole(value);
const ifPositive = (logarithm: Callable) => (value: Expr) => logarithm(when(compare(value, ">", ZERO), value));

function positiveRemainder(dividend: Expr, divisor: Expr): Expr {
  const left = remainder(dividend, divisor);
  return when(compare(left, "<", ZERO), remainder(arithmetic(left, "+", divisor), divisor), left);
}

const ONE_NUMBER = ["number"] as const;
const TWO_NUMBERS = ["number", "number"] as const;

export const mathSpellings: Spelling[] = [
  spell("abs", ONE_NUMBER, "The number without its sign.", abs),
  spell("sign signum", ONE_NUMBER, "-1, 0 or 1.", sign),
  spell("floor", ONE_NUMBER, "Rounds down, to an integer.", asBigint(floor), SPARK),
  spell("floor", ONE_NUMBER, "Rounds down.", floor),
  spell("ceil ceiling", ONE_NUMBER, "Rounds up, to an integer.", asBigint(ceil), SPARK),
  spell("ceil ceiling", ONE_NUMBER, "Rounds up.", ceil),
  spell(
    "round",
    ONE_NUMBER,
    "Rounds; a floating half goes to the even neighbour.",
    (value) => (isFloating(value.type) ? roundHalfEven : round)(value),
    POSTGRES,
  ),
  spell("round", ["number", "number?"], "Rounds to some decimal places; a half goes away from zero.", round),
  spell(
    "bround round_even",
    ["number", "number?"],
    "Rounds; a half goes to the even neighbour.",
    atPlaces(roundHalfEven),
  ),
  spell("trunc truncate", ["number", "number?"], "Drops the digits after some decimal places.", atPlaces(towardZero), [
    "athena",
    "trino",
    "duckdb",
    "postgres",
  ]),
  spell("mod", TWO_NUMBERS, "The remainder, with the sign of the dividend.", remainder),
  spell("pmod", TWO_NUMBERS, "The remainder, never negative for a positive divisor.", positiveRemainder),
  spell("div", TWO_NUMBERS, "The quotient without its fraction.", wholeQuotient),
  spell("try_divide", TWO_NUMBERS, "True division; NULL for a zero divisor.", divide),
  spell("power pow", TWO_NUMBERS, "The first number to the power of the second.", power),
  spell("sqrt", ONE_NUMBER, "The square root.", sqrt),
  spell("cbrt", ONE_NUMBER, "The cube root.", cbrt),
  spell("exp", ONE_NUMBER, "e to this power.", exp),
  spell("ln log", ONE_NUMBER, "The natural logarithm; NULL unless the number is positive.", ifPositive(ln), SPARK),
  spell("log10", ONE_NUMBER, "The logarithm to base 10; NULL unless the number is positive.", ifPositive(log10), SPARK),
  spell("log2", ONE_NUMBER, "The logarithm to base 2; NULL unless the number is positive.", ifPositive(log2), SPARK),
  spell(
    "log",
    TWO_NUMBERS,
    "The logarithm of the second to the base of the first; NULL unless both are positive.",
    (base, value) => divide(ifPositive(ln)(value), ifPositive(ln)(base)),
    SPARK,
  ),
  spell("ln", ONE_NUMBER, "The natural logarithm.", ln),
  spell("log10", ONE_NUMBER, "The logarithm to base 10.", log10),
  spell("log", ONE_NUMBER, "The logarithm to base 10.", log10, ["duckdb", "postgres"]),
  spell("log2", ONE_NUMBER, "The logarithm to base 2.", log2),
  spell("log", TWO_NUMBERS, "The logarithm of the second to the base of the first.", (base, value) =>
    divide(ln(value), ln(base)),
  ),
  spell("pi", [], "π.", () => number(`${Math.PI}e0`)),
  ...["sin", "cos", "tan", "asin", "acos", "atan"].map((name) =>
    spell(name, ONE_NUMBER, "Trigonometry, in radians.", ofDouble(name)),
  ),
  spell("atan2", TWO_NUMBERS, "The angle of the point with this y and x.", atan2),
  spell("radians", ONE_NUMBER, "Degrees as radians.", ofDouble("radians")),
  spell("degrees", ONE_NUMBER, "Radians as degrees.", ofDouble("degrees")),
].flat();
