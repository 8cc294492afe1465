import { required, uniqueBy } from "../../../base/collections.ts";
import { detailing, didYouMean, Refusal } from "../../../base/refusal.ts";
import { foldName } from "../../../model/catalog.ts";
import type { Input, Measure } from "../../../model/definitions.ts";
import { LIBRARY, meaningsOf } from "../../../sql/functions/library.ts";
import { syntaxError, type Token, tokenize } from "../../../sql/parse/lexer.ts";
import { dimensionAt } from "../filters/filters.ts";
import { datasetName, fieldId, type Model, targetOf } from "../models/model.ts";
import { referenceIn, withoutTags } from "../sql.ts";

const AGGREGATES = new Set(LIBRARY.aggregates?.map(({ name }) => name));
const KEYWORDS = [
  "and",
  "or",
  "not",
  "in",
  "when",
  "then",
  "else",
  "case",
  "between",
  "cast",
  "try_cast",
  "over",
  "by",
];

/** SQL over metrics, in which each aggregate call has become a measure of its own. */
export interface Formula {
  sql: string;
  inputs: Input[];
  measures: Measure[];
  /** Set if it has a window, which in Lightdash runs over the rows of the result. */
  overResult?: true;
}

const tokensOf = (model: Model, sql: string) =>
  detailing({ text: sql }, () => tokenize(withoutTags(sql), model.flavour));

/** Refuses SQL for one row that reads a metric, or a dimension that does not exist. */
export function checkRowSql(model: Model, sql: string): void {
  for (const token of tokensOf(model, sql)) {
    const reference = referenceIn(token);
    if (reference !== undefined && reference !== "TABLE") dimensionAt(model, reference);
  }
}

export const readFormula = (model: Model, id: string, written: string): Formula =>
  detailing({ text: written }, () => new FormulaReader(model, id, written).read());

class FormulaReader {
  private readonly tokens: Token[];
  private readonly formula: Formula = { sql: "", inputs: [], measures: [] };
  private copied = 0;

  constructor(
    private readonly model: Model,
    private readonly id: string,
    private readonly written: string,
  ) {
    this.tokens = tokensOf(model, written);
  }

  read(): Formula {
    const { formula, tokens } = this;
    let [windowEnd, unknownEnd, unknownCall] = [-1, -1, ""];
    for (let at = 0; at < tokens.length; at++) {
      const token = required(tokens[at]);
      const aggregateEnd = this.aggregateEnd(at);
      const reference = referenceIn(token);
      if (aggregateEnd !== undefined) {
        this.addMeasure(at, aggregateEnd);
        at = aggregateEnd;
      } else if (this.mark(at) === "over" && this.mark(at + 1) === "(") {
        formula.overResult = true;
        windowEnd = this.closing(at + 1);
      } else if (this.isUnknownCall(at)) [unknownEnd, unknownCall] = [this.closing(at + 1), token.value];
      else if (reference !== undefined && !(at < windowEnd && this.addGroupBy(at, reference))) {
        const read = () => metricInput(this.model, reference, at < unknownEnd ? unknownCall : undefined);
        formula.inputs.push(detailing({ offset: token.at }, read));
      }
    }
    const inputs = uniqueBy(formula.inputs, ({ alias }) => foldName(required(alias)));
    return { ...formula, sql: formula.sql + this.written.slice(this.copied), inputs };
  }

  private addMeasure(from: number, to: number): void {
    const { measures, inputs } = this.formula;
    const alias = `aggregate ${measures.length + 1}`;
    const measure = { name: `${this.id}.${alias.replace(" ", "_")}`, dataset: datasetName(this.model.name) };
    const [start, end] = [required(this.tokens[from]).at, required(this.tokens[to]).at + 1];
    const sql = this.written.slice(start, end);
    checkRowSql(this.model, sql);
    measures.push({ ...measure, sql });
    inputs.push({ measure: measure.name, alias });
    this.replace(start, end, alias);
  }

  /** In OVER, a dimension stands for the request's group-by, which is named from the explore and not from the model. */
  private addGroupBy(at: number, reference: string): boolean {
    const isColumn = reference === "TABLE" && this.mark(at + 1) === ".";
    const { alias, name, field } = targetOf(this.model, isColumn ? required(this.tokens[at + 2]).value : reference);
    if (field?.kind !== "dimension") return false;
    const { at: start, value } = required(this.tokens[at]);
    const end = isColumn ? (this.tokens[at + 3]?.at ?? this.written.length) : start + value.length;
    this.replace(start, end, `${alias}.${name}`);
    return true;
  }

  private replace(start: number, end: number, reference: string): void {
    this.formula.sql += `${this.written.slice(this.copied, start)}\${${reference}}`;
    this.copied = end;
  }

  /** The position of the bracket that ends the aggregate call here, with its clauses. A window function is none. */
  private aggregateEnd(at: number): number | undefined {
    if (!AGGREGATES.has(this.mark(at)) || this.mark(at + 1) !== "(") return undefined;
    let end = this.closing(at + 1);
    if (this.mark(end + 1) === "within") end = this.closing(end + 3);
    if (this.mark(end + 1) === "filter") end = this.closing(end + 2);
    return this.mark(end + 1) === "over" || (this.mark(end + 3) === "over" && this.mark(end + 2) === "nulls")
      ? undefined
      : end;
  }

  private isUnknownCall(at: number): boolean {
    const name = this.mark(at);
    const isCall = this.tokens[at]?.kind === "word" && this.mark(at + 1) === "(" && !KEYWORDS.includes(name);
    return isCall && meaningsOf(name, this.model.flavour.name).length === 0;
  }

  private closing(opening: number): number {
    for (let [at, depth] = [opening, 0]; at < this.tokens.length; at++) {
      depth += Number(this.mark(at) === "(") - Number(this.mark(at) === ")");
      if (depth === 0) return at;
    }
    throw syntaxError('Expected ")", but found the end.', this.written.length);
  }

  private mark(at: number): string {
    const { kind, value = "" } = this.tokens[at] ?? {};
    return kind === "word" || kind === "symbol" ? value.toLowerCase() : "";
  }
}

/** `within` is the function around the reference, if the library lacks it. */
function metricInput(from: Model, reference: string, within?: string): Input {
  const { alias, name, model, field } = targetOf(from, reference);
  if (reference === "TABLE" || field?.kind === "dimension") {
    const what = field ? `"${reference}" is a dimension` : "It reads a column";
    const but = within
      ? `${within} is no aggregate that Vernier knows`
      : "a metric of this type reads only other metrics";
    throw new Refusal("bare_dimension", `${what}, but ${but}.`, {
      hint: "Aggregate it in a metric of its own, and refer to that.",
    });
  }
  if (model && !field) {
    throw new Refusal("unknown_metric", `The model "${model.name}" has no metric "${name}".`, {
      hint: didYouMean(name, model.fieldNames, "Define it under the model or one of its columns."),
    });
  }
  const modelName = model?.name ?? from.joinAt(alias)?.model ?? alias;
  const through = foldName(alias) === foldName(modelName) ? undefined : alias;
  return { metric: field?.id ?? fieldId(modelName, name), alias: reference, through };
}
