import { uniqueBy } from "../../../base/collections.ts";
import { detailing, Refusal } from "../../../base/refusal.ts";
import { type Catalog, foldName } from "../../../model/catalog.ts";
import type { MetricOf } from "../../../model/definitions.ts";
import type { FactValue, Quantile } from "../../../model/facts.ts";
import { and, compare, when } from "../../../sql/build.ts";
import { cast, expecting } from "../../../sql/coerce.ts";
import { count, countDistinct, max, sum } from "../../../sql/functions/aggregate/aggregates.ts";
import { coalesce } from "../../../sql/functions/conditionals.ts";
import { integer, valueLiteral } from "../../../sql/literals.ts";
import type { Call, Expr } from "../../../sql/tree.ts";
import { TIMELESS } from "../../clock.ts";
import type { Usable, Warn } from "../datasets/lookup.ts";
import type { Source } from "../datasets/source.ts";
import { sourceNamed } from "../names/sources.ts";
import { asNumber, factColumn, factTableOf, timeOfRow } from "./columns.ts";
import { bindRowFilters } from "./row-filters.ts";

export type FactEntry = Usable<"metric"> & { definition: MetricOf<"fact"> };

/** A numerator or a denominator, over the columns of its fact table. Queries and experiments both start from it. */
export interface BoundFact extends Pick<FactValue, "agg" | "thresholds"> {
  readonly source: Source;
  readonly only: Expr;
  /** What is aggregated. For `days`, that is the row's date in UTC. */
  readonly operand?: Expr;
}

const [ZERO, ONE] = [integer(0), integer(1)];

/** The numerator and, for a ratio, the denominator. */
export function bindFacts(catalog: Catalog, { definition, flavour }: FactEntry, warn?: Warn): BoundFact[] {
  checkSettings(definition);
  const { numerator, denominator } = definition;
  const facts = [numerator, ...(denominator ? [denominator] : [])].map((side) => {
    const source = sourceNamed(catalog, side.dataset);
    for (const id of factTableOf(source).ids) source.column(id);
    const { agg, thresholds } = side;
    return {
      source,
      agg,
      thresholds,
      only: bindRowFilters(source, side, flavour, warn),
      operand: operandOf(source, side),
    };
  });
  const [own, other] = uniqueBy(
    facts.map(({ source }) => factTableOf(source).datasource),
    foldName,
  );
  if (other === undefined) return facts;
  throw new Refusal("invalid_denominator", `Its sides are in different datasources, "${own}" and "${other}".`);
}

function operandOf(source: Source, { agg, column }: FactValue): Expr | undefined {
  if (agg === "days") return cast(TIMELESS.local(timeOfRow(source)), "date");
  if (agg === "any" || agg === "count") return undefined;
  if (column === undefined) throw new Refusal("missing_input", `The aggregation ${agg} needs a column.`);
  const { value, mayBeNumber } = factColumn(source, column);
  if (agg === "count_distinct") return value;
  const hint = "Count its distinct values, or state that its datatype is number.";
  return mayBeNumber
    ? asNumber(value)
    : detailing({ text: column }, () => {
        if (value.type !== "varchar") return expecting("number", value, `The ${agg} of "${column}"`);
        throw new Refusal("type_mismatch", `The column "${column}" is text, which has no ${agg}.`, { hint });
      });
}

function checkSettings({ calculation, numerator, denominator, quantile, cap, filter }: MetricOf<"fact">): void {
  const rules: [holds: boolean, message: string][] = [
    [
      (calculation === "ratio") === (denominator !== undefined),
      "A ratio needs a denominator, and nothing else has one.",
    ],
    [
      (calculation === "quantile") === (quantile !== undefined),
      "A quantile needs its level, and nothing else has one.",
    ],
    [
      quantile?.of !== "rows" || (numerator.agg === "sum" && !numerator.thresholds),
      "A quantile of rows needs a column.",
    ],
    [calculation !== "proportion" || isYesOrNo(numerator), "A proportion needs the aggregation any, or thresholds."],
    [calculation !== "participation" || numerator.agg === "days", "Participation needs the aggregation days."],
    [!cap || !["proportion", "quantile"].includes(calculation), "A proportion or a quantile takes no cap."],
    [filter === undefined, 'A fact metric is filtered by the "where" of its numerator and denominator.'],
  ];
  const [, broken] = rules.find(([holds]) => !holds) ?? [];
  if (broken) throw new Refusal("conflicting_settings", broken);
}

const isYesOrNo = ({ agg, thresholds }: FactValue) => agg === "any" || thresholds !== undefined;

/** NULL for a value that the quantile leaves out. */
export const quantileValue = (value: Expr, { ignoreZeros }: Quantile): Expr =>
  ignoreZeros ? when(compare(value, "<>", ZERO), value) : value;

/** One unit's value, which is 0 without rows. `ofUnit` makes an aggregate one over the unit's rows. */
export function unitValueOf({ agg, operand = ONE, thresholds }: BoundFact, ofUnit = (call: Call): Expr => call): Expr {
  const total = {
    any: () => when(compare(ofUnit(count()), ">", ZERO), ONE, ZERO),
    count: () => ofUnit(count()),
    days: () => ofUnit(countDistinct(operand)),
    count_distinct: () => ofUnit(countDistinct(operand)),
    sum: () => coalesce(ofUnit(sum(operand)), ZERO),
    max: () => coalesce(ofUnit(max(operand)), ZERO),
  }[agg]();
  if (!thresholds) return total;
  return when(and(thresholds.map(({ operator, value }) => compare(total, operator, valueLiteral(value)))), ONE, ZERO);
}
