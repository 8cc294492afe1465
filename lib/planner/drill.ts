import { required, unique, uniqueBy } from "../base/collections.ts";
import { attempt, listed, Refusal } from "../base/refusal.ts";
import { type Catalog, find, foldName } from "../model/catalog.ts";
import type { Dimension } from "../model/definitions.ts";
import type { DrillRequest, FieldFilter } from "../model/request.ts";
import type { Dialect } from "../sql/dialects/dialect.ts";
import { findAll, isColumn } from "../sql/walk.ts";
import { type CompiledQuery, compiled } from "./compile.ts";
import { planRowsBehind } from "./plan/plan-drill.ts";
import { planningFor } from "./plan/plan-metrics.ts";
import { Plan } from "./plan/steps.ts";
import type { Guard, Restricted } from "./policies/guard.ts";
import { presentationOf } from "./presentation.ts";
import { isJoinedField } from "./resolve/datasets/joined-fields.ts";
import { withParameters } from "./resolve/datasets/parameters.ts";
import type { Element } from "./resolve/datasets/source.ts";
import { type MeasureTerm, measureTermsIn } from "./resolve/metrics/terms.ts";
import { type Attribute, attribute } from "./resolve/names/attribute.ts";
import { aliasOf } from "./resolve/names/explore-names.ts";
import { joinedFieldsOf } from "./resolve/names/find-attribute.ts";
import type { Question } from "./resolve/query.ts";
import { resolveQuestion, resolverFor } from "./resolve/question.ts";
import { checkRequest, orderOf } from "./resolve/request.ts";
import type { Resolver } from "./resolve/resolver.ts";
import { previousName } from "./resolve/rewrites/check.ts";

interface Shown {
  name: string;
  field: Attribute;
}

/** The rows behind one cell of a result: under the request's filters, the cell's groups and the metric's own filters. */
export function compileDrill(
  whole: Catalog,
  request: DrillRequest,
  dialect: Dialect,
  now: number,
  guard: Guard,
): CompiledQuery {
  const catalog = guard.viewOf(whole);
  const { metric, cell, fields, orderBy = [], limit, ...rest } = request;
  const own = rest.compare ? metric.replace(new RegExp(`${previousName("")}$`, "i"), "") : metric;
  const named = rest.savedQuery || rest.metrics?.length ? rest : { ...rest, metrics: [own] };
  const { question, clock } = checkRequest(catalog, named, now);
  const position = question.metrics.findIndex((name) => foldName(name) === foldName(own));
  if (position < 0)
    throw new Refusal("invalid_request", `"${metric}" is not one of the request's metrics.`, {
      hint: "Add it to metrics.",
    });

  const resolver = resolverFor(withParameters(catalog, request.parameters), clock);
  const query = resolveQuestion(resolver, {
    ...forCell(question, cell),
    compare: own === metric ? undefined : question.compare,
  });
  const { terms, measures } = query.previous?.query ?? query;
  const measureTerms = measureTermsIn([required(terms[position])]);
  const term = required(measureTerms[0]);
  checkOneKindOfRow(metric, measureTerms);

  const names =
    fields ?? find(catalog, "metric", own)?.definition?.drillFields ?? term.measure.source.definition.drillFields;
  const statementOf = (shown: readonly Shown[], sorts: readonly string[]): Restricted => {
    const plan = new Plan();
    const { step, values } = planRowsBehind(
      planningFor(plan, clock),
      measures,
      measureTerms,
      shown.map(({ field }) => field),
    );
    const items = shown.map(({ name }, index) => ({ name, expr: required(values[index]) }));
    const order = orderOf(
      sorts,
      items.map(({ name }) => name),
      items.length,
    ).filter(({ item }) => items[item]?.expr.type !== "unknown");
    return guard.restrict({ ...plan.statement(step, items, { orderBy: order, limit }), constants: clock.constants() });
  };
  const offered =
    names?.map((name) => ({ name, field: resolver.attribute({ ...term, defaultGrain: "day" }, name) })) ??
    everyField(resolver, measureTerms);
  // A guarded field is left out unless it was asked for by name.
  const allowed = fields || guard.isIdle ? offered : offered.filter((each) => isServed(() => statementOf([each], [])));
  const shown = allowed.length > 0 ? allowed : offered;
  const { statement, filteredBy } = statementOf(shown, orderBy);
  return {
    ...compiled(
      statement,
      dialect,
      shown.map(({ field }) => presentationOf(field.element.definition)),
    ),
    filteredBy,
  };
}

/** The question, kept to one cell. That of a total has values for only the group-bys that the total keeps. */
function forCell({ totals = [], ...question }: Question, cell: DrillRequest["cell"]): Question {
  const { groupBy, top } = question;
  const values = new Map(Object.entries(cell).map(([name, value]) => [foldName(name), value]));
  const stray = [...values.keys()].find((name) => !groupBy.some((key) => foldName(key) === name));
  if (stray) throw new Refusal("invalid_request", `The cell has a value for "${stray}", which is not in groupBy.`);
  const given = [...groupBy.keys()].filter((position) => values.has(foldName(required(groupBy[position]))));
  const missing = groupBy.find((name) => !values.has(foldName(name)));
  if (missing !== undefined && !totals.some((kept) => kept.join() === given.join()))
    throw new Refusal("invalid_request", `The cell has no value for "${missing}".`, {
      hint: "Give each group-by's value, with null for the NULL group.",
    });

  const isRest = top?.other !== undefined && values.get(foldName(top.dimension)) === top.other;
  const filters = given
    .filter((position) => !(isRest && position === top.position))
    .map((position) => {
      const field = required(groupBy[position]);
      const condition: FieldFilter = {
        field,
        operator: "equals",
        values: [values.get(foldName(field)) ?? null],
        caseSensitive: true,
      };
      return { condition };
    });
  // Where the rest are kept as a group, only that group's rows depend on the ranking.
  const ranks = top && (isRest || top.other === undefined) ? { ...top, other: undefined } : undefined;
  return { ...question, top: ranks, fillGaps: false, cell: { filters, isRest } };
}

function checkOneKindOfRow(metric: string, measureTerms: readonly MeasureTerm[]): void {
  const kinds = uniqueBy(
    measureTerms,
    ({ source, via, measure }) => `${source.name} ${via.at(-1)?.id} ${measure.source.name}`,
  );
  if (kinds.length === 1 && measureTerms.every(({ conversion, levels }) => !conversion && levels.length === 0)) return;
  throw new Refusal("unsupported", `"${metric}" is not computed from one set of rows.`, {
    hint: `Drill into one of its inputs: ${listed(unique(measureTerms.map(({ name }) => name)))}.`,
  });
}

function isServed(resolve: () => unknown): boolean {
  return !(attempt(resolve) instanceof Refusal);
}

/** The dataset's entities and its dimensions that are served and not hidden; with entity names, the measured columns too. */
function everyField(resolver: Resolver, measureTerms: readonly MeasureTerm[]): Shown[] {
  const {
    source: root,
    measure: { source },
    via,
  } = required(measureTerms[0]);
  const link = via.at(-1);
  const prefix = {
    entities: "",
    links: `${source.name}.`,
    explore: `${link ? aliasOf(link.definition) : source.shortName}_`,
  }[source.naming];
  const isShown = (element: Element) =>
    !(element.definition as Dimension).hidden && isServed(() => joinedFieldsOf(root, source.value(element)));
  const declared = [...source.entities.values(), ...source.dimensions.values()].filter(isShown);
  const measured =
    source.naming === "entities"
      ? measureTerms.flatMap(({ measure }) => findAll(measure.value, isColumn)).filter((read) => !isJoinedField(read))
      : [];
  const fields = [
    ...declared.map((element) => attribute(via, element)),
    ...measured.flatMap(({ name }) => resolver.ownColumn(source, name) ?? []),
  ];
  const shown = uniqueBy(
    fields.map((field) => ({ name: prefix + field.element.definition.name, field })),
    ({ name }) => name,
  );
  if (shown.length > 0) return shown;
  throw new Refusal("invalid_request", `"${source.name}" has no dimension to show.`, { hint: "Name some in fields." });
}
