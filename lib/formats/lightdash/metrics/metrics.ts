import { required } from "../../../base/collections.ts";
import { Refusal } from "../../../base/refusal.ts";
import type { Measure, Metric, MetricOf } from "../../../model/definitions.ts";
import type { Draft } from "../../../model/project.ts";
import { rulesOn, unenforceable, withholding } from "../access/rules.ts";
import { defaultTimeIn } from "../default-time.ts";
import { dimensionAt, filterOn } from "../filters/filters.ts";
import type { Findings } from "../findings.ts";
import { datasetName, type MetricSource, type Model, targetOf } from "../models/model.ts";
import * as schemas from "../models/schemas.ts";
import { AGGREGATE_TYPES, isOneOf, POST_CALCULATIONS, type WrittenMetric } from "../models/schemas.ts";
import { drillFieldsOf, presentationOf } from "../presentation.ts";
import { SqlReader } from "../sql.ts";
import { checkRowSql, type Formula, readFormula } from "./formulas.ts";
import { homeOf } from "./home-explore.ts";

const DISTINCT_TYPES = ["sum_distinct", "average_distinct"] as const;

/** A metric, with the definitions that only it uses. */
interface Conversion {
  metric: Metric;
  measures?: Measure[];
  operand?: Metric;
}

interface Reading {
  model: Model;
  source: MetricSource;
  written: WrittenMetric;
  reader: SqlReader;
  findings: Findings;
  /** The dimension that `metric_time` stands for, where that is not simply the model's. */
  time?: string;
}

export function readMetric(model: Model, source: MetricSource, owner: Findings): Draft[] {
  const { id, name, block } = source;
  const findings = owner.about(`The metric "${id}"`, block, rulesOn(source).length > 0);
  const where = { format: "lightdash", place: block.place, locate: block.locate.bind(block) };
  if (model.field(name)?.kind === "dimension" && model.field(name)?.name === name) {
    const fault = "A dimension of the model has the same name, so it is skipped.";
    findings.warn("duplicate_name", fault, { hint: "Rename the metric." }, block.place);
    return [{ kind: "metric", name: id, ...where, fault }];
  }
  const written = findings.parse(schemas.metric);
  const [ownTime, usualTime] = [defaultTimeIn(model, block, findings), defaultTimeIn(model, model.meta)];
  const reading = { model, source, written, findings, reader: new SqlReader(model), time: ownTime?.time };
  const rule = unenforceable(model, source);
  const converted = findings.fault ? undefined : findings.attempt(() => (rule ? guarded(reading) : convert(reading)));
  if (!converted || findings.fault) return [{ kind: "metric", name: id, ...where, fault: findings.fault }];

  const { metric, measures = [], operand } = converted;
  const { parameters } = reading.reader;
  const definition = {
    ...metric,
    ...presentationOf(written, findings),
    grain: (ownTime ?? usualTime)?.grain,
    parameters,
    tags: written.tags,
    drillFields: drillFieldsOf(model, written.show_underlying_values, findings),
    withheld: withholding(rule, findings),
  };
  return [
    { kind: "metric", name: id, ...where, definition },
    ...measures.map(
      (each): Draft => ({ kind: "measure", name: each.name, ...where, definition: { ...each, parameters } }),
    ),
    ...(operand
      ? [{ kind: "metric", name: operand.name, ...where, definition: { ...operand, parameters } } as const]
      : []),
  ];
}

/** Its SQL may need the user's attributes, and its parts must not be served under other names: none of it is kept. */
function guarded({ source, model }: Reading): Conversion {
  return { metric: { name: source.id, type: "simple", dataset: datasetName(model.name) } };
}

function convert(reading: Reading): Conversion {
  const { model, source, written, reader } = reading;
  const { id, under } = source;
  const { type } = written;
  checkSettings(reading);
  const home = homeOf(model, source);
  if (isOneOf(AGGREGATE_TYPES, type))
    return { metric: { ...aggregate(reading, type), explore: home === model.explores[0] ? undefined : home.dataset } };
  const sql = reader.read(written.sql ?? under?.block.get("sql").top?.text);
  if (sql === undefined) throw missing("sql", "Write it over other metrics.");
  const { measures, ...formula } = withRows(reading, readFormula(model, id, sql));
  // Lightdash shows the whole of a metric over one time, whatever times its inputs have.
  const hasOwnTimes = model.metrics.some(({ block }) => block.get("default_time_dimension").top);
  const time = reading.time ?? (hasOwnTimes ? defaultTimeIn(model, model.meta)?.time : undefined);
  const derived = { type: "derived", explore: home.dataset, time, ...formula } as const;
  if (!isOneOf(POST_CALCULATIONS, type)) return { metric: { name: id, ...derived }, measures };

  for (const { alias } of formula.inputs) checkNotPostCalculation(model, required(alias));
  const calculated = { name: id, type: "postCalculation", calculation: type, explore: home.dataset, time } as const;
  if (/^\s*\$\{[^}]*\}\s*$/.test(formula.sql) && !reader.parameters)
    return { metric: { ...calculated, input: required(formula.inputs[0]) }, measures };
  const operand = { name: `${id}.operand`, ...derived, hidden: true };
  return { metric: { ...calculated, input: { metric: operand.name } }, measures, operand };
}

/** A formula that reads no metric, such as a target or a row number, has a value in each group that has rows. */
function withRows({ model, source }: Reading, formula: Formula): Formula {
  if (formula.inputs.length > 0) return formula;
  const rows = { name: `${source.id}.rows`, dataset: datasetName(model.name), sql: "COUNT(*)" };
  return { ...formula, measures: [rows], inputs: [{ measure: rows.name, alias: "all rows" }] };
}

const missing = (key: string, hint: string) => new Refusal("missing_key", `It lacks "${key}".`, { hint });

function checkSettings({ written, findings }: Reading): void {
  const { type, filters = [], percentile, distinct_keys } = written;
  if (type === undefined) throw missing("type", "Set it to sum, count, average, number or another metric type.");
  const takesNo = (key: string) => `A metric of type ${type} takes no ${key}.`;
  if (filters.length > 0 && !isOneOf(AGGREGATE_TYPES, type))
    throw new Refusal("conflicting_settings", takesNo("filters"), { hint: "Filter the metrics that it is made of." });
  const ignore = (key: string, types: string) =>
    findings.warn("conflicting_settings", takesNo(key), { hint: `As in Lightdash, it counts only for ${types}.` });
  if (percentile !== undefined && type !== "percentile") ignore("percentile", "the type percentile");
  if (distinct_keys && !isOneOf(DISTINCT_TYPES, type)) ignore("distinct_keys", DISTINCT_TYPES.join(" and "));
}

function checkNotPostCalculation(model: Model, reference: string): void {
  const type = targetOf(model, reference).field?.block.get("type").top?.text?.toLowerCase();
  if (!isOneOf(POST_CALCULATIONS, type)) return;
  throw new Refusal("unsupported", `"${reference}" is a post-calculation, and one cannot be made from another.`, {
    text: reference,
    hint: "Refer to an aggregate or non-aggregate metric.",
  });
}

const TAKING_DISTINCT: Partial<Record<string, string>> = { count: "COUNT", sum: "SUM", average: "AVG" };

function aggregate(reading: Reading, type: (typeof AGGREGATE_TYPES)[number]): MetricOf<"simple"> {
  const { model, source, written, reader, findings, time } = reading;
  const { percentile = 50 } = written;
  const sql = reader.read(written.sql) ?? (source.under && `\${${source.under.name}}`);
  if (sql === undefined) throw missing("sql", "Add it, or move the metric under the column that it aggregates.");
  checkRowSql(model, sql);
  const only = source.block
    .get("filters")
    .items.flatMap(({ value, place }) => findings.attempt(() => reader.read(filterOn(model, value).sql), place) ?? []);
  // Lightdash puts the SQL between the aggregate's brackets, so it may start with DISTINCT.
  const call = /^\s*distinct\b/i.test(sql) ? TAKING_DISTINCT[type] : undefined;
  return {
    name: source.id,
    type: "simple",
    dataset: datasetName(model.name),
    sql: call ? `${call}(${sql}\n)` : type === "count" && sql.trim() === "*" ? "1" : sql,
    agg: call ? undefined : type === "sum_distinct" ? "sum" : type === "average_distinct" ? "average" : type,
    // 99.9 / 100 is 0.9990000000000001.
    percentile: type === "percentile" ? { fraction: Number((percentile / 100).toPrecision(15)) } : undefined,
    only: only.length > 0 ? only : undefined,
    distinctBy: isOneOf(DISTINCT_TYPES, type) ? distinctKeys(reading) : undefined,
    time,
  };
}

function distinctKeys({ model, reader, written: { distinct_keys: keys = [] } }: Reading): string[] {
  if (keys.length === 0)
    throw missing("distinct_keys", "List the dimensions that tell one value's rows from another's.");
  return keys.map((key) => {
    const sql = reader.read(key.includes("${") ? key : `\${${key}}`);
    if (key.includes("${")) checkRowSql(model, sql);
    else dimensionAt(model, key);
    return sql;
  });
}
