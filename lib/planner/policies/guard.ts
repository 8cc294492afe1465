import { cached, uniqueBy } from "../../base/collections.ts";
import { attempt, Refusal } from "../../base/refusal.ts";
import { type Caller, valuesOf } from "../../model/callers.ts";
import { type Catalog, type Entry, foldName, policiesOver } from "../../model/catalog.ts";
import { and, column } from "../../sql/build.ts";
import { integer } from "../../sql/literals.ts";
import { type Column, type Relation, type Statement, type TableName, tableText } from "../../sql/tree.ts";
import { bindRowFilter, type RowFilter, type Rule, ruleNamed } from "./rules.ts";
import { nameOf, replaceTables } from "./table-reads.ts";

/** A statement as one caller may run it. */
export interface Restricted {
  readonly statement: Statement;
  /** The policies that keep some rows from it. */
  readonly filteredBy: readonly string[];
}

/** A policy's condition on a table's rows, for one caller. */
export interface RowPolicy extends RowFilter {
  readonly name: string;
}

const forbidden = ({ entry }: Rule, says: string) =>
  new Refusal("forbidden", `The policy "${entry.name}" ${says}`, { hint: "GET /v1/me shows the caller's attributes." });

/** A table of the same name in another catalog is guarded too: one table can be named with its catalog or without. */
const keyOf = ({ schema, name }: TableName) => foldName(JSON.stringify([schema, name]));

export const isSameTable = (a: TableName, b: TableName): boolean => keyOf(a) === keyOf(b);

/** Holds one caller to the catalog's policies. It works on finished statements, so no way of planning can miss one. */
export class Guard {
  private readonly rules: readonly Rule[];
  private readonly filters = new Map<Rule, RowFilter>();

  constructor(
    catalog: Catalog,
    private readonly caller: Caller,
    policies = policiesOver(catalog, caller),
  ) {
    this.rules = policies.map(({ name }) => ruleNamed(catalog, name));
  }

  get isIdle(): boolean {
    return this.rules.length === 0;
  }

  /** The catalog, but that looking up a guarded metric is refused, and guarded dimensions are withheld. */
  viewOf(catalog: Catalog): Catalog {
    const guards = new Map(
      this.rules.flatMap((rule) =>
        (rule.entry.definition.metrics ?? []).map((name) => [foldName(name), rule] as const),
      ),
    );
    const hiding = this.rules.filter(({ hiddenDimensions }) => hiddenDimensions?.length);
    if (guards.size + hiding.length === 0) return catalog;
    const datasets = new Map<Entry, Entry>();
    return {
      namesOf: (kind) => catalog.namesOf(kind),
      findAll(kind, names) {
        for (const name of kind === "metric" ? names : []) {
          const rule = guards.get(foldName(name));
          if (rule) throw forbidden(rule, `keeps the metric "${name}" from this caller.`);
        }
        const found = catalog.findAll(kind, names);
        if (kind !== "dataset" || hiding.length === 0) return found;
        return found.map((each) => each && cached(datasets, each, () => withoutHidden(each, hiding))) as typeof found;
      },
    };
  }

  /** A statement that reads no guarded table stays as it is, so that its result is shared with everyone's. */
  restrict(statement: Statement): Restricted {
    if (this.isIdle) return { statement, filteredBy: [] };
    const met = new Set<Rule>();
    const guarded = replaceTables(statement, (relation, columns) => {
      const rules = this.rules.filter(({ table }) => table && isSameTable(table.name, relation.table));
      for (const rule of rules) met.add(rule);
      return rules.length === 0 ? relation : this.allowedPart(relation, columns, rules);
    });
    const filteredBy = [...met].flatMap(({ entry }) => (entry.definition.rows === undefined ? [] : [entry.name]));
    return { statement: met.size === 0 ? statement : guarded, filteredBy };
  }

  /** The policies that keep some rows from the statement. It refuses what `restrict` would. */
  rowPoliciesOn(statement: Statement): RowPolicy[] {
    const { filteredBy } = this.restrict(statement);
    const met = this.rules.filter(({ entry }) => filteredBy.includes(entry.name));
    return met.map((rule) => ({ name: rule.entry.name, ...this.filterOf(rule) }));
  }

  /** It lists its columns, so that one which was read unnoticed is an error and not a leak. */
  private allowedPart(
    relation: Relation & { kind: "table" },
    read: readonly Column[],
    rules: readonly Rule[],
  ): Relation {
    const isOwn = ({ table, name }: Column) =>
      table !== undefined || rules.some((rule) => rule.table?.columns.some((each) => each.name === name));
    const columns = uniqueBy(read.filter(isOwn), ({ name }) => foldName(name));
    for (const rule of rules) {
      const table = tableText(relation.table);
      if (rule.closesTable) throw forbidden(rule, `keeps the table ${table} from this caller.`);
      const hidden = columns.find(({ name }) => rule.hiddenColumns.includes(foldName(name)));
      if (hidden) throw forbidden(rule, `keeps the column "${hidden.name}" of ${table} from this caller.`);
    }
    const filters = rules.flatMap((rule) => (rule.entry.definition.rows === undefined ? [] : [this.filterOf(rule)]));
    const selecting = (from: Relation, where?: RowFilter["where"]): Relation => {
      const items = columns.map(({ name, type }) => ({ name, expr: column(name, type, nameOf(from)) }));
      const query = { kind: "select", items: items.length > 0 ? items : [NO_COLUMN], from, where } as const;
      return { kind: "query", alias: nameOf(relation), query };
    };
    const [first] = filters;
    if (!first) return selecting(relation);
    // Each filter was bound on its own, under the same name for the table.
    return selecting({ ...relation, alias: first.from.alias }, and(filters.map(({ where }) => where)));
  }

  private filterOf(rule: Rule): RowFilter {
    return cached(this.filters, rule, () => {
      const filter = attempt(() => bindRowFilter(rule, (name) => valuesOf(this.caller.attributes, name)));
      if (filter instanceof Refusal) throw forbidden(rule, `denies this. ${filter.message}`);
      return filter;
    });
  }
}

function withoutHidden(entry: Entry, rules: readonly Rule[]): Entry {
  if (entry.kind !== "dataset" || !entry.definition) return entry;
  const { name, variant, dimensions } = entry.definition;
  const own = rules.filter((rule) => foldName(rule.entry.definition.dataset ?? "") === foldName(variant?.of ?? name));
  const guarded = dimensions.map((dimension) => {
    const rule = own.find(({ hiddenDimensions }) => hiddenDimensions?.includes(foldName(dimension.name)));
    return rule ? { ...dimension, withheld: `The policy "${rule.entry.name}" keeps it from this caller.` } : dimension;
  });
  return own.length === 0 ? entry : { ...entry, definition: { ...entry.definition, dimensions: guarded } };
}

const NO_COLUMN = { name: "one", expr: integer(1) };
