import { required, unique } from "../base/collections.ts";
import { listed, Refusal } from "../base/refusal.ts";
import type { Metric } from "../model/definitions.ts";
import { windowsIn } from "../planner/resolve/metrics/formulas.ts";
import { type Formula, type MeasureTerm, measureTermsIn, type Term } from "../planner/resolve/metrics/terms.ts";
import type { Resolver } from "../planner/resolve/resolver.ts";
import { column } from "../sql/build.ts";
import { TRUE } from "../sql/literals.ts";
import { type Call, type Expr, itemsOf, type Query } from "../sql/tree.ts";
import { conjunctsOf, contains, findAll, isColumn, keyOf, replaceColumns, rewrite } from "../sql/walk.ts";

/** Definitions that compile, and are often not what their author meant. `meta.accept_warnings` lists codes to pass. */
export function pitfallsOf(resolver: Resolver, { meta, type }: Metric, term: Term): Refusal[] {
  const accepted = [meta?.accept_warnings].flat();
  const found = [
    term.kind === "formula" && type !== "conversion" && type !== "fact" ? unevenRatio(resolver, term) : undefined,
    averageOfAverages(term),
  ];
  return found.filter((warning): warning is Refusal => warning !== undefined && !accepted.includes(warning.code));
}

const acceptance = (code: string) => `If that is meant, set meta.accept_warnings to [${code}].`;
const isDivision = (node: Expr): node is Expr & { args: [Expr, Expr] } =>
  node.kind === "operation" && node.operator === "/";
const isAverage = (node: Expr): node is Call => node.kind === "call" && node.fn.name === "avg";

const inputsIn = ({ inputs }: Formula, expr: Expr): Term[] =>
  unique(findAll(expr, isColumn).flatMap(({ name, table }) => (table ? [] : (inputs[Number(name)] ?? []))));

function unevenRatio(resolver: Resolver, formula: Formula): Refusal | undefined {
  for (const { args } of findAll(formula.expr, isDivision)) {
    const [above = [], below = []] = args.map((side) => measureTermsIn(inputsIn(formula, side)));
    const filtersOf = (measureTerms: MeasureTerm[]) =>
      unique(measureTerms.flatMap((term) => conditionsOn(resolver, term)));
    const [upper, lower] = [filtersOf(above), filtersOf(below)];
    const isNarrower = lower.every((filter) => upper.includes(filter));
    const isShare = isNarrower && unique([...above, ...below].map(whatIsMeasured)).length === 1;
    if (above.length === 0 || below.length === 0 || isShare || (isNarrower && upper.length === lower.length)) continue;
    const [top, bottom] = [above, below].map((measureTerms) =>
      listed(unique(measureTerms.map(({ name }) => `"${name}"`))),
    );
    return new Refusal("uneven_ratio", `Its sides are filtered differently: ${top} counts other rows than ${bottom}.`, {
      hint: `Put a filter that both should have on the ratio itself. ${acceptance("uneven_ratio")}`,
    });
  }
  return undefined;
}

/** By the elements that they read, so that one condition is the same from two datasets. */
function conditionsOn(resolver: Resolver, term: MeasureTerm): string[] {
  const named = resolver.bindAll(term, term.filters).map(({ expr, fields }) =>
    replaceColumns(expr, ({ name, type }) => {
      const field = required(fields.find(({ id }) => id === name));
      return column(field.kind === "metric" ? field.id : field.element.name, type);
    }),
  );
  return [...named, ...conjunctsOf(term.measure.only)].filter((each) => each !== TRUE).map(keyOf);
}

/** Equal for measures that differ only in their filters. A count of some rows over a count of more is a share too. */
function whatIsMeasured({ measure: { source, value, only } }: MeasureTerm): string {
  const bare = rewrite(value, (node) => (node.kind === "case" && node.args[0] === only ? node.args[1] : undefined));
  const isCount = bare.kind === "call" && bare.fn.name === "count";
  return `${source.name} ${isCount ? "count" : keyOf(bare)}`;
}

function isMean(term: Term): boolean {
  const expr = term.kind === "measure" ? term.measure.value : term.expr;
  return isAverage(expr) || (isDivision(expr) && contains(expr.args[1], isRead));
}

const isRead = (node: Expr) => isColumn(node) || (node.kind === "call" && node.fn.aggregate !== undefined);

function averageOfAverages(term: Term): Refusal | undefined {
  const averaged = term.kind === "measure" ? meanAveragedByMeasure(term) : meanAveragedByFormula(term);
  if (averaged === undefined) return undefined;
  return new Refusal(
    "average_of_averages",
    `It averages ${averaged}, so a group with few rows weighs as much as one with many.`,
    { hint: `Divide a total by a count instead. ${acceptance("average_of_averages")}` },
  );
}

function meanAveragedByMeasure(term: MeasureTerm): string | undefined {
  if (term.accumulation?.periodAgg === "average" && isMean(term)) return "each period's own average";
  const { rows } = term.measure.source;
  const reads = findAll(term.measure.value, isAverage).flatMap((call) => findAll(unmasked(call), isColumn));
  const mean = reads.find(
    ({ name }) => /(^|_)(avg|average|mean)(_|$)/i.test(name) || ("query" in rows && selectsMean(rows.query, name)),
  );
  return mean && `"${mean.name}", which looks like an average itself`;
}

/** Without the condition that `only` has put around it. */
function unmasked({ args: [value] }: Call): Expr {
  return required(value?.kind === "case" && value.args.length === 2 ? value.args[1] : value);
}

function selectsMean(query: Query, name: string): boolean {
  const expr = itemsOf(query).find((item) => item.name === name)?.expr;
  if (!expr) return false;
  const inner = query.kind === "select" && query.from?.kind === "query" ? query.from.query : undefined;
  return expr.kind === "column" && inner ? selectsMean(inner, expr.name) : contains(expr, isAverage);
}

function meanAveragedByFormula(formula: Formula): string | undefined {
  const inWindows = windowsIn(formula.expr)
    .filter(isAverage)
    .map((call) => inputsIn(formula, required(call.args[0])));
  // (a + b) / 2
  const byHand = findAll(formula.expr, isDivision)
    .filter(({ args: [, divisor] }) => !contains(divisor, isColumn))
    .filter(({ args: [total] }) => !contains(total, (node) => node.kind === "operation" && node.operator !== "+"))
    .map(({ args: [total] }) => inputsIn(formula, total))
    .filter(({ length }) => length > 1);
  const means = [...inWindows, ...byHand].find((terms) => terms.length > 0 && terms.every(isMean));
  return means && `the averages ${listed(means.map(({ name }) => `"${name}"`))}`;
}
