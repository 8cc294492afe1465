import { required } from "../../../base/collections.ts";
import { detailing } from "../../../base/refusal.ts";
import { parseTime } from "../../../base/wall-clock.ts";
import type { ColumnTest, FactValue } from "../../../model/facts.ts";
import { and, compare, isIn, isNotNull, isNull, not, or } from "../../../sql/build.ts";
import { cast, expecting } from "../../../sql/coerce.ts";
import type { FlavourName } from "../../../sql/flavours/flavours.ts";
import { endsWith, includes, startsWith } from "../../../sql/functions/text/text.ts";
import { FALSE, TRUE, text, timeLiteral } from "../../../sql/literals.ts";
import type { Expr } from "../../../sql/tree.ts";
import { isTemporal } from "../../../sql/types.ts";
import type { Warn } from "../datasets/lookup.ts";
import type { Source } from "../datasets/source.ts";
import { asNumber, factColumn } from "./columns.ts";

const DAY = 86_400_000;
const NUMBER = /^-?(\d+|\d*\.\d+)$/;
const ORDERINGS = ["<", "<=", ">", ">=", "between", "not_between"];

type Comparing = (operator: "=" | "<" | "<=" | ">" | ">=", written: string) => Expr;

/** The logic is SQL's, so a negation drops NULLs. Times are in UTC, whoever asks. */
export function bindRowFilters(source: Source, { where = [] }: FactValue, flavour: FlavourName, warn?: Warn): Expr {
  return and(
    where.map((filter) =>
      typeof filter === "string"
        ? source.bindFilters([filter], { flavour, warn })
        : detailing({ text: filter.column }, () => bindTest(source, filter)),
    ),
  );
}

function bindTest(source: Source, { column, operator, values }: ColumnTest): Expr {
  const { value, mayBeNumber } = factColumn(source, column);
  if (operator === "is_null") return isNull(value);
  if (operator === "not_null") return isNotNull(value);
  if (operator === "is_true" || operator === "is_false") {
    const truth = mayBeNumber ? cast(value, "boolean", { lenient: true }) : value;
    const checked = expecting("boolean", truth, `The operator ${operator}`);
    return operator === "is_true" ? checked : not(checked);
  }
  const [first] = values;
  if (first === undefined) return TRUE;
  if (operator === "starts_with") return startsWith(value, text(first));
  if (operator === "ends_with") return endsWith(value, text(first));
  if (operator === "contains") return includes(value, text(first));
  if (operator === "not_contains") return not(includes(value, text(first)));

  const filled = values.filter((each) => each.trim() !== "");
  if (isTemporal(value.type)) {
    if (filled.length === 0) return TRUE;
    if (!filled.every((each) => parseTime(each.trim()))) return FALSE;
    const is = comparingTimes(value);
    return compared(operator, operator.endsWith("between") ? values : filled, is, (list) =>
      or(list.map((each) => is("=", each))),
    );
  }
  const isNumber = mayBeNumber && ORDERINGS.includes(operator) && filled.every((each) => NUMBER.test(each));
  const operand = isNumber ? asNumber(value) : value;
  return compared(
    operator,
    values,
    (comparison, written) => compare(operand, comparison, text(written)),
    (list) => isIn(operand, list.map(text)),
  );
}

function compared(
  operator: "=" | "!=" | "<" | "<=" | ">" | ">=" | "in" | "not_in" | "between" | "not_between",
  values: readonly string[],
  is: Comparing,
  isAmong: (values: readonly string[]) => Expr,
): Expr {
  const [first = "", second = ""] = values;
  switch (operator) {
    case "!=":
      return not(is("=", first));
    case "in":
      return isAmong(values);
    case "not_in":
      return not(isAmong(values));
    case "between":
    case "not_between": {
      const inside = and([first.trim() ? is(">=", first) : TRUE, second.trim() ? is("<=", second) : TRUE]);
      return operator === "between" || inside === TRUE ? inside : not(inside);
    }
    default:
      return is(operator, first);
  }
}

/** A bare date stands for its whole day. */
function comparingTimes(value: Expr): Comparing {
  const literal = (time: number): Expr =>
    value.type === "date" ? timeLiteral(time) : { ...timeLiteral(time, "timestamp"), type: value.type };
  return (operator, written) => {
    const { time, offset = 0, hasTimeOfDay } = required(parseTime(written.trim()));
    if (hasTimeOfDay || operator === "<" || operator === ">=") return compare(value, operator, literal(time - offset));
    const beforeNextDay = compare(value, "<", literal(time + DAY));
    if (operator === "=") return and([compare(value, ">=", literal(time)), beforeNextDay]);
    return operator === "<=" ? beforeNextDay : compare(value, ">=", literal(time + DAY));
  };
}
