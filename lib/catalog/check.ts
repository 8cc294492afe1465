import { required, unique, uniqueBy } from "../base/collections.ts";
import { attempt, detailing, Refusal, unplaced } from "../base/refusal.ts";
import { checkCube } from "../cubes/check.ts";
import { checkDisplay } from "../display/check.ts";
import { checkUnitMetric, checkUnitQuery } from "../experiments/check.ts";
import { type AnyDefinitionEntry, type Catalog, type Checked, find, type Lineage } from "../model/catalog.ts";
import { type Input, isExperimentMetric, type Metric } from "../model/definitions.ts";
import { TIMELESS } from "../planner/clock.ts";
import { planResolved, resolveRequest } from "../planner/compile.ts";
import { declaredTable } from "../planner/partitions/partitioning.ts";
import { bindRowFilter, ruleNamed } from "../planner/policies/rules.ts";
import { bindRows } from "../planner/resolve/datasets/dataset-rows.ts";
import { splitQualified } from "../planner/resolve/datasets/joined-fields.ts";
import { ROOT } from "../planner/resolve/datasets/links.ts";
import { lookUp, type Usable } from "../planner/resolve/datasets/lookup.ts";
import type { Source } from "../planner/resolve/datasets/source.ts";
import { withRequiredFilters } from "../planner/resolve/filters/required-filters.ts";
import { Expansion } from "../planner/resolve/metrics/expand.ts";
import { bindMeasure } from "../planner/resolve/metrics/measures.ts";
import { type Conversion, type MeasureTerm, measureTermsIn, type Term } from "../planner/resolve/metrics/terms.ts";
import { bindJoin } from "../planner/resolve/names/explore-names.ts";
import { joinedFieldsOf } from "../planner/resolve/names/find-attribute.ts";
import { linkFrom } from "../planner/resolve/names/link-names.ts";
import { sourceNamed } from "../planner/resolve/names/sources.ts";
import type { Field } from "../planner/resolve/query.ts";
import { resolverFor } from "../planner/resolve/question.ts";
import type { Resolver } from "../planner/resolve/resolver.ts";
import { spineNamed } from "../planner/resolve/time/calendar.ts";
import { aggregabilityOf } from "../sql/functions/aggregate/aggregability.ts";
import { parseExpression } from "../sql/parse/parser.ts";
import { Fingerprints, fingerprintOf } from "./fingerprint.ts";
import { pitfallsOf } from "./pitfalls.ts";
import { namedInWindows } from "./sample-request.ts";
import { bindTest } from "./test-statements.ts";
import { unprunedTables, unprunedTime } from "./unpruned.ts";

export interface Finding {
  readonly refusal: Refusal;
  readonly severity: "error" | "warning";
  /** The dimension or entity that it is about. */
  readonly within?: string;
}

const NO_LINEAGE: Lineage = { metrics: [], measures: [], datasets: [] };

/** Checks definitions by resolving them exactly as a query would. */
export class Checker {
  private findings: Finding[] = [];
  private within?: string;
  private readonly resolver: Resolver;
  private readonly fingerprints: Fingerprints;
  private readonly warn = (refusal: Refusal) =>
    void this.findings.push({ refusal, severity: "warning", within: this.within });

  constructor(private readonly catalog: Catalog) {
    this.resolver = resolverFor(catalog, TIMELESS, this.warn);
    this.fingerprints = new Fingerprints(this.resolver);
  }

  check(entry: AnyDefinitionEntry): { checked: Checked; findings: Finding[] } {
    this.findings = [];
    const learnt = entry.fault === undefined ? this.attempt(() => this.byKind(entry)) : undefined;
    const findings = uniqueBy(this.findings, ({ refusal, within }) => `${within} ${refusal.message}`);
    const error = findings.find(({ severity }) => severity === "error");
    const invalid = error && (error.within ? `"${error.within}": ` : "") + error.refusal.message;
    return { checked: { uses: declaredUses(entry), ...learnt, invalid }, findings };
  }

  private attempt<T>(work: () => T, within?: string): T | undefined {
    this.within = within;
    const result = attempt(work);
    this.within = undefined;
    if (!(result instanceof Refusal)) return result;
    this.findings.push({ refusal: result, severity: "error", within });
    return undefined;
  }

  private byKind(entry: AnyDefinitionEntry): Partial<Checked> | undefined {
    switch (entry.kind) {
      case "dataset":
        return this.dataset(lookUp(this.catalog, "dataset", entry.name));
      case "measure":
        return void bindMeasure(
          this.catalog,
          lookUp(this.catalog, "measure", entry.name).definition,
          entry.flavour,
          this.warn,
        );
      case "metric":
        return this.metric(lookUp(this.catalog, "metric", entry.name));
      case "savedQuery":
        return {
          fingerprint: fingerprintOf(planResolved(resolveRequest(this.catalog, { savedQuery: entry.name }, 0))),
        };
      case "cube": {
        const { fingerprint, datasets } = checkCube(this.catalog, lookUp(this.catalog, "cube", entry.name), this.warn);
        return { fingerprint, uses: { ...declaredUses(entry), datasets } };
      }
      case "unitQuery":
        for (const warning of unprunedTables(entry, entry.definition?.sql)) this.warn(warning);
        return void checkUnitQuery(lookUp(this.catalog, "unitQuery", entry.name), this.warn);
      case "test":
        return this.test(lookUp(this.catalog, "test", entry.name));
      case "policy":
        return this.policy(entry.name);
      case "table":
        return void declaredTable(entry);
      case "timeSpine":
        return void spineNamed(this.catalog, entry.name);
    }
  }

  private dataset(entry: Usable<"dataset">): Partial<Checked> {
    const { reads, columns } = bindRows(this.catalog, entry, this.warn);
    const source = sourceNamed(this.catalog, entry.name);
    const { dimensions, joins = [], references = [], filter, time } = entry.definition;
    for (const element of [...source.entities.values(), ...source.dimensions.values()]) {
      if (!("withheld" in element.definition && element.definition.withheld))
        this.attempt(() => source.bindElement(element, this.warn), element.definition.name);
    }
    for (const dimension of dimensions) this.display(dimension);
    for (const { name, validity } of dimensions) if (validity) this.attempt(() => source.timeDimension(name));
    for (const { column, dimension } of references) {
      const [owner, name] = splitQualified(dimension);
      this.attempt(() => detailing({ text: column }, () => source.column(column)));
      this.attempt(() =>
        detailing({ text: dimension }, () => unplaced(() => sourceNamed(this.catalog, owner).element(name))),
      );
    }
    for (const join of joins.filter(({ withheld }) => withheld === undefined)) {
      this.attempt(() =>
        source.naming === "links"
          ? linkFrom({ id: ROOT, to: source }, join, this.warn)
          : bindJoin(source, join, [], this.warn),
      );
    }
    this.attempt(() => source.defaultTime());
    if (time !== undefined && source.naming === "explore") this.time(source, time);
    this.attempt(() => source.declaredKey());
    this.attempt(() => withRequiredFilters(this.resolver, { source }, []));
    for (const warning of [unprunedTime(source) ?? [], unprunedTables(entry, entry.definition.query)].flat())
      this.warn(warning);
    this.attempt(() => source.bindFilters(filter, { warn: this.warn }));
    return { uses: { ...NO_LINEAGE, datasets: [...reads] }, columns: entry.table ? undefined : [...columns] };
  }

  private metric({ definition, flavour }: Usable<"metric">): Partial<Checked> | undefined {
    this.display(definition);
    if (isExperimentMetric(definition))
      return {
        valueType: "double",
        fingerprint: fingerprintOf(checkUnitMetric(this.catalog, definition.name, this.warn)),
      };
    const expansion = new Expansion(this.catalog, this.warn);
    const term = this.attempt(() => expansion.metric(definition.name));
    if (!term) {
      // Expansion stops at the first fault; the author should hear of the others too.
      const inputs = inputsOf(definition);
      for (const { metric } of inputs) if (metric) this.attempt(() => lookUp(this.catalog, "metric", metric));
      for (const filter of [definition, ...inputs].flatMap((part) => part.filter ?? []))
        this.attempt(() => parseExpression(filter, flavour));
      return undefined;
    }
    const measureTerms = measureTermsIn([term]);
    const rows = measureTerms.flatMap((each): (MeasureTerm | Conversion)[] =>
      each.conversion ? [each, each.conversion] : [each],
    );
    const fields = rows.flatMap((each) =>
      each.filters.flatMap(
        (filter) =>
          this.attempt(() => this.resolver.bindAll(each, [filter]))?.flatMap((predicate) => predicate.fields) ?? [],
      ),
    );
    for (const { source, measure } of measureTerms)
      fields.push(...(this.attempt(() => joinedFieldsOf(source, measure.value)) ?? []));
    this.dimensionsNamedBy(definition, term);
    if (this.findings.some(({ severity }) => severity === "error")) return undefined;
    const pitfalls = pitfallsOf(this.resolver, definition, term);
    for (const pitfall of pitfalls) this.warn(pitfall);
    const named = this.lineageOf(expansion.directInputs);
    return {
      valueType: term.type,
      ...aggregabilityOf(measureTerms.flatMap(({ measure }) => measure.calls)),
      fingerprint:
        definition.type === "fact"
          ? fingerprintOf([this.fingerprints.of(term), checkUnitMetric(this.catalog, definition.name, this.warn)])
          : this.fingerprints.of(term),
      warnings: pitfalls.length > 0 ? pitfalls.map(({ code, message }) => ({ code, message })) : undefined,
      uses: {
        metrics: unique([
          ...named.metrics,
          ...fields.flatMap((field) => (field.kind === "metric" ? field.query.terms.map(({ name }) => name) : [])),
        ]),
        measures: named.measures,
        datasets: unique([
          ...[...rows, ...measureTerms.map(({ measure }) => measure)].map(({ source }) => source.name),
          ...fields.flatMap(datasetsJoinedFor),
        ]),
      },
    };
  }

  private test(entry: Usable<"test">): Partial<Checked> {
    const { request, reference } = bindTest(this.catalog, entry, 0, this.warn);
    const { rows, tolerance } = entry.definition;
    const metrics = this.catalog.findAll("metric", request.question.metrics).flatMap((metric) => metric?.name ?? []);
    const fingerprint = fingerprintOf([planResolved(request), reference, rows, tolerance]);
    return { fingerprint, uses: { ...NO_LINEAGE, metrics } };
  }

  private policy(name: string): Partial<Checked> {
    const rule = ruleNamed(this.catalog, name);
    const { rows, metrics = [], unless, unlessAny, dimensions, dataset } = rule.entry.definition;
    const unknown = metrics.find((metric) => !find(this.catalog, "metric", metric));
    if (unknown) lookUp(this.catalog, "metric", unknown);
    const filter = rows === undefined ? undefined : bindRowFilter(rule, undefined, this.warn);
    return {
      fingerprint: fingerprintOf([
        rule.table?.name,
        rule.hiddenColumns,
        filter,
        rows,
        metrics,
        unless,
        ...(unlessAny || dimensions ? [unlessAny, dimensions] : []),
      ]),
      uses: { ...NO_LINEAGE, datasets: dataset === undefined ? [] : [dataset] },
    };
  }

  /** An explore's metrics are served without it. */
  private time(source: Source, name: string): void {
    const outcome = attempt(() => source.timeDimension(name));
    if (outcome instanceof Refusal) this.warn(outcome);
  }

  /** A format changes no number, so a bad one stops nothing: values are then shown plain. */
  private display({ name, display }: Pick<Metric, "name" | "display">): void {
    const fault = display && checkDisplay(display);
    if (fault)
      this.warn(
        new Refusal("invalid_format", fault, {
          text: display.format ?? name,
          hint: "Until then, values are shown unformatted.",
        }),
      );
  }

  /** Those that a request will have to group by, or that a drill-down shows. */
  private dimensionsNamedBy({ requires = [], drillFields = [] }: Metric, term: Term): void {
    const vantage = { ...required(measureTermsIn([term])[0]), defaultGrain: "day" } as const;
    const resolve = (name: string) => () => detailing({ text: name }, () => this.resolver.attribute(vantage, name));
    for (const name of unique([...requires, ...namedInWindows(term)])) this.attempt(resolve(name));
    for (const outcome of drillFields.map((name) => attempt(resolve(name))))
      if (outcome instanceof Refusal) this.warn(outcome);
  }

  /** With names spelled as their definitions spell them. */
  private lineageOf(inputs: readonly Input[]): Omit<Lineage, "datasets"> {
    const named = (kind: "metric" | "measure") =>
      unique(
        inputs.flatMap((input) => (input[kind] ? [find(this.catalog, kind, input[kind])?.name ?? input[kind]] : [])),
      );
    return { metrics: named("metric"), measures: named("measure") };
  }
}

function datasetsJoinedFor(field: Field): string[] {
  return (field.kind === "metric" ? field.on : [field]).flatMap(({ hops }) => hops.map(({ to }) => to.name));
}

function inputsOf(metric: Metric): Input[] {
  switch (metric.type) {
    case "simple":
      return [{ measure: metric.measure }];
    case "ratio":
      return [metric.numerator, metric.denominator];
    case "derived":
      return metric.inputs ?? [];
    case "cumulative":
    case "postCalculation":
      return [metric.input];
    case "conversion":
      return [metric.base, metric.conversion];
    case "fact":
      return [];
    default:
      return [{ metric: metric.of }, { metric: metric.denominator }];
  }
}

/** What a definition names, which is all that is known of one that cannot be resolved. */
function declaredUses({ kind, definition }: AnyDefinitionEntry): Lineage {
  if (!definition) return NO_LINEAGE;
  const inputs = kind === "metric" ? inputsOf(definition) : [];
  if (kind === "metric" && definition.type === "fact")
    return {
      ...NO_LINEAGE,
      datasets: unique([definition.numerator, definition.denominator].flatMap((side) => side?.dataset ?? [])),
    };
  const asked = kind === "test" ? definition.request.metrics : "metrics" in definition ? definition.metrics : undefined;
  return {
    metrics: asked ?? unique(inputs.flatMap(({ metric }) => metric ?? [])),
    measures: unique(inputs.flatMap(({ measure }) => measure ?? [])),
    datasets: "dataset" in definition && definition.dataset ? [definition.dataset] : [],
  };
}
