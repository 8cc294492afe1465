import { Refusal } from "../../base/refusal.ts";
import { foldName } from "../../model/catalog.ts";
import type { Dataset, Dimension } from "../../model/definitions.ts";
import type { DraftOf } from "../../model/project.ts";
import { filterOf, rowFilterOf } from "./access/row-filters.ts";
import { isQuery, ruleInSql, ruleOnExplore, unenforceable, withholding } from "./access/rules.ts";
import { defaultTimeIn } from "./default-time.ts";
import { readDimension } from "./dimensions.ts";
import { requiredFiltersOf } from "./filters/required-filters.ts";
import type { Findings } from "./findings.ts";
import { readJoin } from "./joins.ts";
import type { Explore, Model } from "./models/model.ts";
import * as schemas from "./models/schemas.ts";
import { drillFieldsOf } from "./presentation.ts";
import { SqlReader } from "./sql.ts";

/** One dataset for the model's own explore, which comes first, and one for each of its others. */
export function readDatasets(model: Model, findings: Findings): [DraftOf<"dataset">, ...DraftOf<"dataset">[]] {
  const [own, ...others] = model.explores;
  const { node, keys } = model.source;
  const reader = new SqlReader(model);
  const written = findings.parse(schemas.model);
  checkNoDoubt(model, findings);
  for (const { kind, name, block } of model.replaced) {
    const hint = "Remove one of them, or rename it.";
    const message = `It has the ${kind} "${name}" twice, and the later one counts.`;
    findings.warn("duplicate_name", message, { hint }, block.place);
  }
  const rule = unenforceable(model);
  const filter = rowFilterOf(model, filterOf(model.meta));
  const base: Dataset = {
    name: own.dataset,
    ...(findings.attempt(() => rowsOf(model, written.sql_from, reader)) ?? { table: model.name }),
    naming: "explore",
    time: defaultTimeIn(model, model.meta, findings)?.time,
    primaryKey: written.primary_key?.length ? written.primary_key.map(keyName) : undefined,
    uniqueKeys:
      !written.primary_key?.length && !written.sql_from && keys?.length ? keys.map((key) => [...key]) : undefined,
    entities: [],
    dimensions: model.dimensions.flatMap((source) => readDimension(model, source, reader, findings)),
    drillFields: drillFieldsOf(model, written.default_show_underlying_values, findings),
    withheld: withholding(rule ?? filter.withheld, findings),
    label: written.label,
    description: node.get("description").text || written.description || undefined,
  };
  const first = draftOf(own, { ...base, ...explored(own, written, filter.common, reader, findings) }, reader, findings);
  return [first, ...others.map((explore) => readVariant(explore, first, filter.common, findings))];
}

/** `${id}` and `${TABLE}.id` are written for `id` too. */
const keyName = (written: string) => written.replace(/^\$\{TABLE\}\.|^\$\{(?=.+\}$)|\}$/g, "");

function readVariant(explore: Explore, base: DraftOf<"dataset">, inherited: string[], owner: Findings) {
  const { model, name = "", block } = explore;
  const findings = owner.about(`The explore "${name}"`, block, true);
  const written = findings.parse(schemas.explore);
  const reader = new SqlReader(model);
  const { dimensions = [], parameters, ...own } = base.definition as Dataset;
  reader.parameters = parameters;
  const added = explore.dimensions.flatMap((source) => readDimension(model, source, reader, findings));
  const isKept = (dimension: Dimension) => !added.some((other) => foldName(other.name) === foldName(dimension.name));
  const filter = filterOf(block);
  const rule = ruleOnExplore(block, filter);
  const definition: Dataset = {
    ...own,
    name: explore.dataset,
    variant: { of: base.name, name },
    dimensions: [...dimensions.filter(isKept), ...added],
    withheld: own.withheld ?? withholding(rule, findings),
    ...explored(explore, written, rule ? [] : filter === undefined ? inherited : [filter], reader, findings),
    label: written.label,
    description: written.description ?? own.description,
    draft: true,
  };
  const draft = draftOf(explore, definition, reader, findings);
  return { ...draft, fault: draft.fault ?? base.fault };
}

/** What each explore of a model has for itself. */
function explored(
  explore: Explore,
  written: schemas.WrittenExplore,
  filters: readonly string[],
  reader: SqlReader,
  findings: Findings,
): Partial<Dataset> {
  const { model, block } = explore;
  const { sql_filter, sql_where, case_sensitive = model.surroundings.config.caseSensitive } = written;
  if (sql_filter !== undefined && sql_where !== undefined && sql_filter !== sql_where) {
    const hint = "Join the two conditions with AND, under sql_filter.";
    const message = "sql_filter and sql_where are two names for one setting.";
    findings.refuse(new Refusal("conflicting_settings", message, { text: sql_where, hint }));
  }
  const required = findings.about(`The required filters of "${explore.name ?? model.name}"`, block, true);
  const requiredFilters = requiredFiltersOf(explore, case_sensitive === false, reader, required);
  return {
    filter: filters.length > 0 ? findings.attempt(() => filters.map((filter) => reader.read(filter))) : undefined,
    joins: explore.joins.map((join) => readJoin(explore, join, reader, findings)),
    requiredFilters,
    ...(required.fault && { withheld: required.fault }),
    caseSensitive: case_sensitive === false ? false : undefined,
  };
}

function draftOf(explore: Explore, definition: Dataset, reader: SqlReader, findings: Findings): DraftOf<"dataset"> {
  const { model } = explore;
  const { node } = model.source;
  return {
    kind: "dataset",
    name: definition.name,
    format: "lightdash",
    place: explore.name === undefined ? node.place : explore.block.place,
    definition: { ...definition, parameters: reader.parameters },
    fault: findings.fault,
    locate: (details, within) => {
      const dimension = within === undefined ? undefined : model.field(within);
      return dimension?.block.top ? dimension.block.locate(details) : node.locate(details, within);
    },
  };
}

function rowsOf(model: Model, from: string | undefined, reader: SqlReader): Partial<Dataset> {
  if (ruleInSql(from)) return { query: from, queryReads: "tables" };
  if (from === undefined || !isQuery(from)) return { table: model.source.table(from?.trim()) };
  return { query: reader.read(from.trim()), queryReads: "tables" };
}

/** A folder's setting may or may not be this model's, so neither applying it nor leaving it out is safe. */
function checkNoDoubt({ source }: Model, findings: Findings): void {
  for (const meta of source.doubtful ?? []) {
    const key = schemas.model.weighty.find((each) => meta.has(each));
    if (!key) continue;
    const { file, line } = meta.placeOfKey(key);
    const hint = "Deploy the model's SQL file too, or move the setting to the models' own meta.";
    findings.refuse(
      new Refusal("unsupported", `It is not clear whether ${key} at ${file}:${line} applies to it.`, { hint }),
    );
    return;
  }
}
