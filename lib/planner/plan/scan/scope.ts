import { cached, required } from "../../../base/collections.ts";
import { Refusal } from "../../../base/refusal.ts";
import { relationOf } from "../../../sql/bind/query.ts";
import { and, column, compare, isNotNull, isNull, or } from "../../../sql/build.ts";
import { nullOf } from "../../../sql/coerce.ts";
import { periodOf } from "../../../sql/functions/time/dates.ts";
import { TRUE } from "../../../sql/literals.ts";
import type { Column, Expr, Join } from "../../../sql/tree.ts";
import { keyOf, replaceColumns } from "../../../sql/walk.ts";
import { isBounded, periodsStartingIn, type Range } from "../../ranges.ts";
import type { EntityHop } from "../../resolve/datasets/entity-routes.ts";
import { inTable, isJoinedField, isLocalField } from "../../resolve/datasets/joined-fields.ts";
import { type Link, lastSide, ROOT } from "../../resolve/datasets/links.ts";
import { asInput } from "../../resolve/datasets/lookup.ts";
import { type Element, isTime, type Source, type TimeElement } from "../../resolve/datasets/source.ts";
import { applied, type Predicate } from "../../resolve/filters/predicates.ts";
import { type Attribute, type Hop, withDefault } from "../../resolve/names/attribute.ts";
import { linksTo } from "../../resolve/names/explore-names.ts";
import { resolveAttribute } from "../../resolve/names/find-attribute.ts";
import { type Field, formulaOfField } from "../../resolve/query.ts";
import { boundsOn } from "../../resolve/time/bounds.ts";
import type { Planning } from "../planning.ts";
import type { Step } from "../steps.ts";
import { spinesOf } from "../time/spines.ts";
import { storedWithin } from "../time/stored-times.ts";
import { joinMetric } from "./metric-fields.ts";

export interface ScopeOptions {
  readonly hint: string;
  readonly grouped: boolean;
  readonly joinType?: Join["type"];
  /** The range that the step keeps a time dimension to, which then bounds partitions joined on it too. */
  readonly bounded?: { readonly time: TimeElement; readonly range: Range };
}

/** The time at which versions are looked up: a dimension of the rows, or any expression. */
export type AsOf = TimeElement | Expr | undefined;

/** A step that reads a dataset. It joins what the fields read from it need, and nothing else. */
export class Scope {
  readonly step: Step;
  /** The declared joins made so far. */
  readonly links: Link[] = [];
  /** Those of all the joins made so far that can drop or repeat a row. */
  readonly reshapedBy = new Set<string>();
  private readonly joinedTrail: string[] = [];
  private readonly alias: string;
  private readonly aliases = new Map<string, string>();
  private readonly firstDestinations = new Map<string, string | undefined>();
  private readonly values = new Map<string, Expr>();
  private readonly conditions = new Map<Predicate<Field>, Expr>();
  private readonly rangesOfJoined = new Map<string, Range>();

  constructor(
    private readonly planning: Planning,
    private readonly source: Source,
    private readonly options: ScopeOptions,
  ) {
    this.alias = planning.plan.name(source.shortName);
    this.step = planning.plan.step(
      `${source.shortName}_${options.hint}`,
      relationOf(source.rows, this.alias),
      options.grouped,
    );
    if (options.bounded) this.rangesOfJoined.set(`${this.alias} ${options.bounded.time.name}`, options.bounded.range);
    this.aliases.set(ROOT, this.alias);
    for (const join of source.definition.joins ?? [])
      if (join.always) this.aliasAfter(linksTo(source, join), undefined);
    if (source.definition.filter)
      this.step.where.push(this.own(asInput(source.entry, () => source.bindFilters(source.definition.filter))));
  }

  /** An expression over the columns of the dataset, or of the one that `via` leads to. */
  own(expr: Expr, via: readonly Hop[] = []): Expr {
    return this.stored(this.aliasAfter(via, undefined), expr);
  }

  /** Whether a join so far adds rows that the dataset does not have. */
  get isPadded(): boolean {
    return this.links.some(({ definition: { type } }) => type === "right" || type === "full");
  }

  /** Whether a joined row holds a real row of the dataset that `via` leads to, and not the NULLs of an outer join. */
  exists(via: readonly Link[]): Expr {
    const link = via.at(-1);
    const { isPadded } = this;
    if (!isPadded && (!link || link.definition.type === "inner" || link.definition.type === "cross")) return TRUE;
    const key = link?.equalities.find(([, to]) => to.kind === "column")?.[1];
    if (key && !isPadded) return isNotNull(this.inLinks(key));

    const [alias, { rows }] = [this.aliasAfter(via, undefined), lastSide(this.source, via).to];
    const marker = cached(this.values, `${alias} exists`, () =>
      column(this.planning.plan.name("is_row"), "boolean", alias),
    ) as Column;
    const items = [
      ...rows.columns.map(({ name, type }) => ({ name, expr: column(name, type, alias) })),
      { name: marker.name, expr: TRUE },
    ];
    this.step.replace({ kind: "query", alias, query: { kind: "select", items, from: relationOf(rows, alias) } });
    return isNotNull(marker);
  }

  field(field: Field, asOf: AsOf): Expr {
    const read = (other: Field) => this.field(other, asOf);
    if (field.kind === "metric") {
      const key = `${field.id} ${field.on.map((each) => keyOf(read(each)))}`;
      return cached(this.values, key, () => joinMetric(this.planning, this.step, field, read));
    }
    const formula = formulaOfField(field);
    if (formula) return applied(formula, read);
    if (field.isLeftOut) return nullOf(field.type);
    const alias = this.aliasAfter(field.hops, asOf);
    return cached(this.values, `${alias} ${field.id}`, () => {
      const { bucket, element } = field;
      if (bucket?.kind === "steady") return periodOf(bucket.grain, bucket.clock.ofStored(this.zoned(alias, element)));
      return this.finished(field, this.local(alias, element));
    });
  }

  /** Compares a time dimension with constants on its bare column, so that partitions are pruned. */
  predicate(predicate: Predicate<Field>, asOf: AsOf): Expr {
    return cached(this.conditions, predicate, () => {
      const bounded = predicate.fields
        .filter((field) => field.kind === "attribute")
        .filter((field) => field.defaultValue === undefined)
        .map((field) => {
          const { range, exact } = boundsOn(predicate, (other) => other.id === field.id);
          const { element, hops } = field;
          const bounds =
            isTime(element) && isBounded(range) ? this.timeWithin(this.aliasAfter(hops, asOf), element, range) : TRUE;
          return { bounds, exact };
        });
      const rest = bounded.some(({ exact }) => exact) ? TRUE : applied(predicate, (field) => this.field(field, asOf));
      return and([...bounded.map(({ bounds }) => bounds), rest]);
    });
  }

  within(time: TimeElement | undefined, range: Range): Expr {
    return isBounded(range) ? this.timeWithin(this.alias, required(time), range) : TRUE;
  }

  /** The same for any time that is read. */
  during({ hops, element }: Attribute, range: Range, asOf: AsOf): Expr {
    return this.timeWithin(this.aliasAfter(hops, asOf), element as TimeElement, range);
  }

  /** The field's element as it is stored. */
  uncut({ hops, element }: Attribute, asOf: AsOf): Expr {
    return this.stored(this.aliasAfter(hops, asOf), element.source.value(element));
  }

  private finished({ bucket, defaultValue }: Attribute, value: Expr): Expr {
    return withDefault(bucket ? spinesOf(this.step).bucket(value, bucket) : value, defaultValue);
  }

  private stored(alias: string, expr: Expr): Expr {
    return replaceColumns(this.planning.clock.overColumns(inTable(alias, expr)), (read) =>
      isJoinedField(read) ? this.joined(read) : undefined,
    );
  }

  private joined(read: Column): Expr {
    const { name } = read;
    if (this.joinedTrail.includes(name))
      throw new Refusal("cycle", `These fields form a cycle: ${[...this.joinedTrail, name].join(" → ")}.`);
    this.joinedTrail.push(name);
    const field = resolveAttribute({ source: this.source, defaultGrain: "day" }, name);
    const value = isLocalField(read)
      ? this.field(field, undefined)
      : this.finished(field, this.joinable(this.aliasAfter(field.hops, undefined), field.element));
    this.joinedTrail.pop();
    return value;
  }

  /** SQL whose columns name the sides of links. */
  private inLinks(expr: Expr): Expr {
    return this.stored(
      this.alias,
      replaceColumns(expr, (read) =>
        isJoinedField(read) ? read : { ...read, table: required(this.aliases.get(required(read.table))) },
      ),
    );
  }

  private joinLink(link: Link): string {
    const { id, to, definition, condition } = link;
    const known = this.aliases.get(id);
    if (known) return known;
    const alias = this.planning.plan.name(definition.alias ?? to.shortName);
    this.aliases.set(id, alias);
    const on = definition.type === "cross" ? undefined : this.inLinks(condition);
    const declared = this.source.definition.joins?.indexOf(definition) ?? -1;
    this.step.join(definition.type ?? "left", relationOf(to.rows, alias), on, declared < 0 ? undefined : declared);
    this.links.push(link);
    if ((definition.type ?? "left") !== "left" || !link.toOne) this.reshapedBy.add(id);
    return alias;
  }

  /** The element as it is stored, with any time of day that can take it into another day of the request's zone. */
  private zoned(alias: string, element: Element): Expr {
    const { source } = element;
    return this.stored(alias, this.planning.clock.zone === "UTC" ? source.value(element) : source.zonedValue(element));
  }

  /** The element in the request's zone, truncated to its own grain. */
  private local(alias: string, element: Element): Expr {
    const value = this.planning.clock.local(this.zoned(alias, element));
    return element.grain ? periodOf(element.grain, value) : value;
  }

  /** The element as it is stored: which rows belong together does not depend on who asks. */
  private joinable(alias: string, element: Element): Expr {
    const value = this.stored(alias, element.source.value(element));
    return element.grain ? periodOf(element.grain, value) : value;
  }

  private timeWithin(alias: string, element: TimeElement, asked: Range): Expr {
    return storedWithin(this.zoned(alias, element), periodsStartingIn(asked, element.grain), this.planning.clock);
  }

  /**
   * Each destination is joined along a path of its own, but for the first that passes through a dataset, which shares
   * that dataset's join. While keys are unique it makes no difference; where one is not, this is how dbt counts.
   */
  private aliasAfter(hops: readonly Hop[], asOf: AsOf): string {
    const destination = hops.at(-1)?.id;
    return hops.reduce((from, hop) => {
      if (hop.kind === "link") return this.joinLink(hop);
      if (hop.mayRepeat) this.reshapedBy.add(hop.id);
      const time = hop.validity && asOf;
      const current = time && ("kind" in time ? time : this.joinable(this.alias, time));
      const isShared =
        hop.id === destination || cached(this.firstDestinations, hop.id, () => destination) === destination;
      const key = [from, hop.id, isShared || destination, current && keyOf(current)].join(" ");
      return cached(this.aliases, key, () => this.join(from, hop, current));
    }, this.alias);
  }

  private join(from: string, { to, on, validity }: EntityHop, asOf: Expr | undefined): string {
    const alias = this.planning.plan.name(to.shortName);
    const conditions = on.flatMap(([left, right], index) => {
      const side = index > 0 && left.source === this.source ? this.alias : from;
      return [
        compare(this.joinable(side, left), "=", this.joinable(alias, right)),
        this.partitionBounds(side, left, alias, right),
      ];
    });
    if (validity && asOf) {
      const end = this.joinable(alias, validity.end);
      conditions.push(
        compare(asOf, ">=", this.joinable(alias, validity.start)),
        or([compare(asOf, "<", end), isNull(end)]),
      );
    }
    this.step.join(this.options.joinType ?? "left", relationOf(to.rows, alias), and(conditions));
    return alias;
  }

  private partitionBounds(from: string, left: Element, alias: string, right: Element): Expr {
    const range = this.rangesOfJoined.get(`${from} ${left.name}`);
    if (
      !range ||
      !isBounded(range) ||
      !isTime(right) ||
      left.grain !== right.grain ||
      this.planning.clock.zone !== "UTC"
    )
      return TRUE;
    this.rangesOfJoined.set(`${alias} ${right.name}`, range);
    return this.timeWithin(alias, right, range);
  }
}
