import { required } from "../base/collections.ts";
import { type Catalog, find, foldName } from "../model/catalog.ts";
import type { MetricRequest } from "../model/request.ts";
import type { Dialect } from "../sql/dialects/dialect.ts";
import type { FlavourName } from "../sql/flavours/flavours.ts";
import { max, min } from "../sql/functions/aggregate/aggregates.ts";
import { print } from "../sql/print/print.ts";
import type { SelectItem, Statement } from "../sql/tree.ts";
import type { DataType } from "../sql/types.ts";
import { type Remarks, remarksOn } from "./notices.ts";
import { optimized } from "./optimize.ts";
import { checkTimeRanges } from "./partitions/requirement.ts";
import { sortedStatement } from "./plan/combine/sorting.ts";
import { limitDetail } from "./plan/combine/totals.ts";
import { planMetrics, planningFor } from "./plan/plan-metrics.ts";
import { planValues } from "./plan/plan-values.ts";
import type { RowSource } from "./plan/planning.ts";
import { Plan } from "./plan/steps.ts";
import type { Guard } from "./policies/guard.ts";
import { type Presentation, presentationOf } from "./presentation.ts";
import { withParameters } from "./resolve/datasets/parameters.ts";
import { isMetricTime } from "./resolve/names/attribute.ts";
import type { MetricQuery } from "./resolve/query.ts";
import { resolveQuestion, resolverFor } from "./resolve/question.ts";
import { type CheckedRequest, checkRequest } from "./resolve/request.ts";
import { labelled } from "./resolve/rewrites/top.ts";
import { resolveValues, type ValuesQuery } from "./resolve/values.ts";

export interface ResultColumn extends Presentation {
  name: string;
  type: DataType;
}

/** The remarks are there for a request's own answer, and not for a drill-down or an analysis. */
export interface CompiledQuery extends Partial<Remarks> {
  sql: string;
  columns: ResultColumn[];
  /** The policies that keep some rows from it. */
  filteredBy?: readonly string[];
}

/** A request with every name resolved. It can be planned over its datasets, or over a cube. */
export interface ResolvedRequest extends CheckedRequest, Pick<MetricRequest, "minMaxOnly" | "distinct"> {
  readonly query: MetricQuery | ValuesQuery;
  readonly presentations: readonly Presentation[];
}

/** `now` is the instant, in milliseconds since 1970, that CURRENT_DATE and NOW() stand for unless the request says. */
export function compile(catalog: Catalog, request: MetricRequest, dialect: Dialect, now: number): CompiledQuery {
  return compileResolved(resolveRequest(catalog, request, now), dialect);
}

export function compileResolved(request: ResolvedRequest, dialect: Dialect, source?: RowSource): CompiledQuery {
  return answering(request, planResolved(request, dialect, source), dialect);
}

/** The same as one caller may run it. */
export function compileGuarded(
  request: ResolvedRequest,
  dialect: Dialect,
  guard: Guard,
  source?: RowSource,
): CompiledQuery {
  const { statement, filteredBy } = guard.restrict(planResolved(request, dialect, source));
  return { ...answering(request, statement, dialect), filteredBy };
}

function answering({ question, query, presentations }: ResolvedRequest, statement: Statement, dialect: Dialect) {
  return { ...compiled(statement, dialect, presentations), ...remarksOn(question.range, query.range) };
}

export function compiled(
  statement: Statement,
  dialect: Dialect,
  presentations: readonly Presentation[],
): CompiledQuery {
  const columns = statement.select.items.map(({ name, expr }, index) => ({
    name,
    type: expr.type,
    ...presentations[index],
  }));
  checkTimeRanges(statement);
  return { sql: print(optimized(statement, dialect), dialect), columns };
}

/** `flavour` is given for a request that is part of a definition, whose conditions are then a definition's too. */
export function resolveRequest(
  catalog: Catalog,
  request: MetricRequest,
  now: number,
  flavour?: FlavourName,
): ResolvedRequest {
  const checked = checkRequest(catalog, request, now, flavour);
  const { question, clock, columns } = checked;
  const resolver = resolverFor(withParameters(catalog, request.parameters), clock);
  const query = question.metrics.length > 0 ? resolveQuestion(resolver, question) : resolveValues(resolver, question);
  const fields = "terms" in query ? required(query.measures[0]).keys : query.keys;
  const adHoc = [...(question.adHocDimensions ?? []), ...(question.adHocMetrics ?? [])];
  const adHocNamed = (name: string) => adHoc.find((each) => foldName(each.name) === foldName(name));
  const definitions = [
    ...fields.map((field, index) => {
      const name = required(columns[index]);
      const isDefined = field.kind === "attribute" && !isMetricTime(name);
      return adHocNamed(name) ?? (isDefined ? field.element.definition : undefined);
    }),
    ...question.metrics.map((name) => adHocNamed(name) ?? find(catalog, "metric", name)?.definition),
  ];
  const presentations = definitions.map(presentationOf);
  const earlier = (question.compare ? presentations.slice(fields.length) : []).map((shown) =>
    shown.label === undefined
      ? shown
      : { ...shown, label: `${shown.label}, ${question.compare?.offset.trim()} earlier` },
  );
  const { minMaxOnly, distinct } = request;
  return { ...checked, minMaxOnly, distinct, query, presentations: [...presentations, ...earlier] };
}

export function planResolved(request: ResolvedRequest, dialect?: Dialect, source?: RowSource): Statement {
  const { query, question, clock, columns, orderBy } = request;
  const plan = new Plan();
  const planning = planningFor(plan, clock, dialect?.sortsInPlace, source);
  const grouped = "terms" in query ? planMetrics(planning, query, orderBy) : planValues(planning, query);
  const { top, totals } = question;
  // The label comes in a step of its own, after the rows are grouped.
  const answer = top?.other === undefined ? grouped : { ...grouped, step: grouped.step.next("labelled") };
  const keys = answer.keys.map((key, position) =>
    top?.other !== undefined && top.position === position ? labelled(key, top.other) : key,
  );
  const buckets = query.keys.map((key) => ("bucket" in key ? key.bucket : undefined));
  const limit = totals ? undefined : request.limit;
  const { step, values } =
    totals && request.limit !== undefined ? limitDetail({ ...answer, keys }, buckets, orderBy, request.limit) : answer;
  const items = [...keys, ...values].map((expr, index): SelectItem => ({ name: required(columns[index]), expr }));
  const statement = request.minMaxOnly
    ? plan.statement(step, extremesOf(required(items[0])), { limit })
    : sortedStatement(plan, step, items, buckets, {
        distinct: values.length === 0 && request.distinct !== false,
        orderBy,
        limit,
      });
  return { ...statement, constants: clock.constants() };
}

function extremesOf({ name, expr }: SelectItem): SelectItem[] {
  return [
    { name: `${name}__min`, expr: min(expr) },
    { name: `${name}__max`, expr: max(expr) },
  ];
}
