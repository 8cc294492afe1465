import { required } from "../../base/collections.ts";
import { quoted } from "../../base/refusal.ts";
import { and, arithmetic, compare, isIn, isNotNull, isNull, negate, not, operation, or, when } from "../build.ts";
import { cast, expecting, typeError } from "../coerce.ts";
import { type Flavour, isBasedOn, TRINO_FAMILY } from "../flavours/flavours.ts";
import { coalesce } from "../functions/conditionals.ts";
import { writtenText } from "../functions/define.ts";
import { jsonOperator, textAtSteps } from "../functions/json.ts";
import { divide, divideWhole, power, remainder, wholeQuotient } from "../functions/math.ts";
import { array, member, row, subscripted } from "../functions/nested/access.ts";
import { allMatch, anyMatch, appended, holds, overlap, surelyHolds } from "../functions/nested/arrays.ts";
import { matches, matchesWhole, similarPattern } from "../functions/text/patterns.ts";
import { concatenate, lower } from "../functions/text/text.ts";
import { wallClockIn } from "../functions/time/dates.ts";
import { isInterval, millisecondsIn, scaled, timeArithmetic } from "../functions/time/intervals.ts";
import { acrossZone, checkedZone, shownIn } from "../functions/time/zones.ts";
import { ownLambda } from "../lambdas.ts";
import { FALSE, integer, NULL, number, text, textOf } from "../literals.ts";
import { isArray, itemOf } from "../shapes.ts";
import type { Args, Call, Comparison, Expr } from "../tree.ts";

/** The tree that an operator stands for, given its operands' types. */
export function bindOperator(operator: string, operands: readonly Expr[], flavour: Flavour): Expr {
  const [a, b, c] = operands as Args;
  switch (operator) {
    case "and":
      return and(operands);
    case "or":
      return or(operands);
    case "tuple":
      return row(...operands);
    case "array":
      return array(...operands);
    case "decimal":
      return exactNumber(writtenText(a, "A decimal"));
    case ".":
      return member(a, b);
    case ":":
      return a.shape
        ? operands.slice(1).reduce((value, step) => subscripted(value, step, flavour), a)
        : textAtSteps(a, operands.slice(1));
    case "in unnest":
      return when(isNull(b), FALSE, holds(b, a));
    case "@>":
    case "<@": {
      const [whole, part] = operator === "@>" ? [a, b] : [b, a];
      return allOf(part, (item) => surelyHolds(whole, item), whole);
    }
    case "&&":
      return when(and([a, b].map(isNotNull)), coalesce(overlap(a, b), FALSE));
    case "similar to":
      return matchesWhole(a, similarPattern(b));
    case "not":
      return not(a);
    case "negate":
      return isInterval(a) ? scaled(a, integer(-1)) : negate(a);
    case "is null":
      return isNull(a);
    case "is not null":
      return isNotNull(a);
    case "in":
      return isRow(a) ? or(operands.slice(1).map((each) => comparison(a, "=", each))) : isIn(a, operands.slice(1));
    case "between":
      return and([compare(a, ">=", b), compare(a, "<=", c)]);
    case "like":
    case "ilike":
      return like(operands, operator === "ilike", flavour);
    case "rlike":
      return flavour.name === "snowflake" ? matchesWhole(a, b) : matches(a, b);
    case "<=>":
      return not(compare(a, "is distinct from", b));
    case "div":
      return wholeQuotient(a, b);
    case "^":
      return power(a, b);
    case "||":
      return isArray(a) || isArray(b) ? appended(a, b) : concatenate(operands);
    case "[]":
      return subscripted(a, b, flavour);
    case "+":
    case "-":
    case "*":
      if (operator === "+" && flavour.name === "redshift" && a.type === "varchar" && b.type === "varchar")
        return concatenate(operands);
      return timeArithmetic(a, operator, b, flavour) ?? arithmetic(a, operator, b);
    case "%":
      return remainder(a, b);
    case "/":
    case "//": {
      const mayBeWhole = operands.every(({ type }) => type === "bigint" || type === "unknown");
      return mayBeWhole && (operator === "//" || flavour.truncatesDivision) ? divideWhole(a, b) : divide(a, b);
    }
    case "~":
    case "!~":
    case "~*":
    case "!~*": {
      const found =
        flavour.name === "duckdb" ? matchesWhole(a, b) : matches(a, b, text(operator.endsWith("*") ? "i" : ""));
      return operator.startsWith("!") ? not(found) : found;
    }
    case "->":
    case "->>":
    case "#>":
    case "#>>":
      return jsonOperator(operator, a, b, flavour);
    case "at time zone":
      if (flavour.name === "bigquery") return wallClockIn(checkedZone(b), a);
      return TRINO_FAMILY.includes(flavour.name) ? shownIn(a, b) : acrossZone(b, a);
    case "is distinct from":
      return compare(a, operator, b);
    default:
      return / (any|all)$/.test(operator)
        ? quantified(operator, operands as Args, flavour)
        : comparison(a, operator as Comparison, b);
  }
}

/** `DECIMAL '1.50'`, as a cast, which no key takes for the `1.50` that is a double in Athena's SQL. */
function exactNumber(written: string): Expr {
  const [, whole, fraction = ""] = /^[-+]?(\d*)(?:\.(\d*))?$/.exec(written.trim()) ?? [];
  const value = number(written);
  if (whole === undefined || value.type === "double")
    throw typeError(`${quoted(written)} is not a decimal.`, "Write at most 38 digits.");
  return cast(value, "decimal", { digits: [whole.length + fraction.length, fraction.length] });
}

const isRow = (value: Expr): value is Call => value.kind === "call" && value.fn === row.definition;

function comparison(left: Expr, operator: Comparison, right: Expr): Expr {
  if ([left, right].some(isInterval)) return compare(millisecondsIn(left), operator, millisecondsIn(right));
  const arePairs = isRow(left) && isRow(right) && left.args.length === right.args.length;
  if (!arePairs || (operator !== "=" && operator !== "<>")) return compare(left, operator, right);
  // DuckDB would take two NULL fields for equal.
  const areEqual = and(left.args.map((value, at) => comparison(value, "=", required(right.args[at]))));
  return operator === "=" ? areEqual : not(areEqual);
}

const allOf = (list: Expr, test: (item: Expr) => Expr, around: Expr) =>
  allMatch(list, ownLambda([itemOf(list)], [list, around], test));

/** `= ANY`, `LIKE ALL` and the like. What follows is a list of values, or one array. */
function quantified(operator: string, [subject, ...given]: Args, flavour: Flavour): Expr {
  const [inner = "", quantifier] = operator.split(" ");
  const test = (item: Expr) => bindOperator(inner, [subject, item], flavour);
  const [list] = given;
  const items = given.length === 1 ? itemsWritten(list, flavour) : given;
  if (items) return (quantifier === "any" ? or : and)(items.map(test));
  return quantifier === "any"
    ? anyMatch(list, ownLambda([itemOf(list)], [list, subject], test))
    : allOf(list, test, subject);
}

/** The items of an array that is written out, also as PostgreSQL's `'{a,b}'`. A value that is no array is its own item. */
function itemsWritten(list: Expr, flavour: Flavour): readonly Expr[] | undefined {
  if (list.kind === "call" && list.fn.name === "array") return list.args;
  if (list.type === "unknown") return undefined;
  if (!isBasedOn(flavour, "postgres")) return [list];
  const [, inside] = /^\{([^"\\{}]*)\}$/.exec(textOf(list) ?? "") ?? [];
  if (inside === undefined) throw typeError("ANY and ALL need an array.", "Write it as ARRAY['a', 'b'].");
  return inside ? inside.split(",").map((item) => (/^\s*null\s*$/i.test(item) ? NULL : text(item.trim()))) : [];
}

function like(operands: readonly Expr[], ignoresCase: boolean, { escapesLike }: Flavour): Expr {
  const texts = operands.map((operand) => expecting("text", operand, "LIKE"));
  const mayHaveEscapes = escapesLike && texts.length === 2 && textOf(texts[1])?.includes("\\") !== false;
  const folded = ignoresCase ? texts.map((each) => lower(each)) : texts;
  return operation("like", "boolean", mayHaveEscapes ? [...folded, text("\\")] : folded);
}
