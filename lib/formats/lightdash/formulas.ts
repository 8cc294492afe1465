import { required, uniqueBy } from "../../base/collections.ts";
import { detailing, didYouMean, Refusal } from "../../base/refusal.ts";
import { foldName } from "../../model/catalog.ts";
import type { Input, Measure } from "../../model/definitions.ts";
import { aggregateSpellings } from "../../sql/functions/aggregate/aggregates.ts";
import { percentileSpellings } from "../../sql/functions/aggregate/percentiles.ts";
import { sketchSpellings } from "../../sql/functions/aggregate/sketches.ts";
import { statisticSpellings } from "../../sql/functions/aggregate/statistics.ts";
import { type Token, tokenize } from "../../sql/parse/lexer.ts";
import { TokenReader } from "../../sql/parse/token-reader.ts";
import { dimensionAt } from "./filters.ts";
import { datasetName, fieldId, type Model, targetOf } from "./models.ts";

const AGGREGATES = new Set(
  [...aggregateSpellings, ...percentileSpellings, ...statisticSpellings, ...sketchSpellings].map(({ name }) => name),
);

/** SQL over metrics, in which each aggregate call has become a measure of its own. */
export interface Formula {
  sql: string;
  inputs: Input[];
  measures: Measure[];
}

function referenceIn({ kind, value }: Token): string | undefined {
  return kind === "hole" && value.startsWith("${") ? value.slice(2, -1).trim() : undefined;
}

/** Refuses SQL for one row that reads a metric, or a dimension that does not exist. */
export function checkRowSql(model: Model, sql: string): void {
  for (const token of detailing({ text: sql }, () => tokenize(sql, model.flavour))) {
    const reference = referenceIn(token);
    if (reference !== undefined && reference !== "TABLE") dimensionAt(model, reference);
  }
}

export function readFormula(model: Model, id: string, written: string): Formula {
  const tokens = detailing({ text: written }, () => new TokenReader(written, model.flavour));
  const formula: Formula = { sql: "", inputs: [], measures: [] };
  let copied = 0;
  while (tokens.peek().kind !== "end") {
    const { at } = tokens.peek();
    const end = skipAggregate(tokens);
    if (end === undefined) {
      const reference = referenceIn(tokens.next());
      if (reference !== undefined)
        formula.inputs.push(detailing({ text: written, offset: at }, () => metricInput(model, reference)));
      continue;
    }
    const alias = `aggregate ${formula.measures.length + 1}`;
    const measure = { name: `${id}.${alias.replace(" ", "_")}`, dataset: datasetName(model.name) };
    const sql = written.slice(at, end);
    checkRowSql(model, sql);
    formula.measures.push({ ...measure, sql });
    formula.inputs.push({ measure: measure.name, alias });
    formula.sql += `${written.slice(copied, at)}\${${alias}}`;
    copied = end;
  }
  const inputs = uniqueBy(formula.inputs, ({ alias }) => foldName(required(alias)));
  return { ...formula, sql: formula.sql + written.slice(copied), inputs };
}

/** If an aggregate call is next, reads past it and its clauses, and gives the offset of its end. */
function skipAggregate(tokens: TokenReader): number | undefined {
  if (!AGGREGATES.has(tokens.mark()) || tokens.mark(1) !== "(") return undefined;
  tokens.next();
  let end = skipBrackets(tokens);
  if (tokens.accept("within", "group")) end = skipBrackets(tokens);
  if (tokens.accept("filter")) end = skipBrackets(tokens);
  if (tokens.mark() !== "over") return end;
  throw new Refusal("unsupported", "A metric cannot hold a window function.", {
    hint: "Use running_total, percent_of_total or percent_of_previous.",
  });
}

function skipBrackets(tokens: TokenReader): number {
  tokens.expect("(");
  for (let depth = 1; ; tokens.next()) {
    if (tokens.peek().kind === "end") throw tokens.unexpected('")"');
    depth += Number(tokens.mark() === "(") - Number(tokens.mark() === ")");
    if (depth === 0) return tokens.next().at + 1;
  }
}

function metricInput(from: Model, reference: string): Input {
  const { alias, name, model, field } = targetOf(from, reference);
  if (reference === "TABLE" || field?.kind === "dimension") {
    const what = field ? `"${reference}" is a dimension` : "It reads a column";
    throw new Refusal("bare_dimension", `${what}, but a metric of this type reads only other metrics.`, {
      hint: "Aggregate it in a metric of its own, and refer to that.",
    });
  }
  if (model && !field) {
    throw new Refusal("unknown_metric", `The model "${model.name}" has no metric "${name}".`, {
      hint: didYouMean(name, model.fieldNames, "Define it under the model or one of its columns."),
    });
  }
  const modelName = model?.name ?? from.modelNameAt(alias);
  const through = foldName(alias) === foldName(modelName) ? undefined : alias;
  return { metric: fieldId(modelName, field?.name ?? name), alias: reference, through };
}
