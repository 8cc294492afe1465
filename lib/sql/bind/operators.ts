import { Refusal } from "../../base/refusal.ts";
import { and, arithmetic, compare, isIn, isNotNull, isNull, negate, not, operation, or } from "../build.ts";
import { expecting } from "../coerce.ts";
import { type Flavour, TRINO_FAMILY } from "../flavours/flavours.ts";
import { jsonOperator } from "../functions/json.ts";
import { divide, divideWhole, power, remainder, wholeQuotient } from "../functions/math.ts";
import { element, elementFromZero } from "../functions/nested.ts";
import { matches, matchesWhole } from "../functions/text/patterns.ts";
import { concatenate, lower } from "../functions/text/text.ts";
import { timeArithmetic } from "../functions/time/intervals.ts";
import { acrossZone, shownIn } from "../functions/time/zones.ts";
import { text, textOf } from "../literals.ts";
import type { Args, Comparison, Expr } from "../tree.ts";

/** The tree that an operator stands for, given its operands' types. */
export function bindOperator(operator: string, operands: readonly Expr[], flavour: Flavour): Expr {
  const [a, b, c] = operands as Args;
  switch (operator) {
    case "and":
      return and(operands);
    case "or":
      return or(operands);
    case "tuple":
      throw new Refusal("unsupported", "A list of values in brackets cannot stand here.");
    case "not":
      return not(a);
    case "negate":
      return negate(a);
    case "is null":
      return isNull(a);
    case "is not null":
      return isNotNull(a);
    case "in":
      return isIn(a, operands.slice(1));
    case "between":
      return and([compare(a, ">=", b), compare(a, "<=", c)]);
    case "like":
    case "ilike":
      return like(operands, operator === "ilike", flavour);
    case "rlike":
      return matches(a, b);
    case "<=>":
      return not(compare(a, "is distinct from", b));
    case "div":
      return wholeQuotient(a, b);
    case "^":
      return power(a, b);
    case "||":
      return concatenate(operands);
    case "[]":
      return flavour.firstIndex === 0 && b.type === "bigint" ? elementFromZero(a, b) : element(a, b);
    case "+":
    case "-":
    case "*":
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
      return TRINO_FAMILY.includes(flavour.name) ? shownIn(a, b) : acrossZone(b, a);
    default:
      return compare(a, operator as Comparison | "is distinct from", b);
  }
}

function like(operands: readonly Expr[], ignoresCase: boolean, { escapesLike }: Flavour): Expr {
  const texts = operands.map((operand) => expecting("text", operand, "LIKE"));
  const mayHaveEscapes = escapesLike && texts.length === 2 && textOf(texts[1])?.includes("\\") !== false;
  const folded = ignoresCase ? texts.map((each) => lower(each)) : texts;
  return operation("like", "boolean", mayHaveEscapes ? [...folded, text("\\")] : folded);
}
