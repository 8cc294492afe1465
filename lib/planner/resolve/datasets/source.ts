import { cached } from "../../../base/collections.ts";
import { type Grain, isFiner, nests } from "../../../base/grains.ts";
import { LIMITS } from "../../../base/limits.ts";
import { attempt, didYouMean, quoted, Refusal, unplaced } from "../../../base/refusal.ts";
import { type Catalog, foldName } from "../../../model/catalog.ts";
import type { Dataset, Dimension, Entity } from "../../../model/definitions.ts";
import { type BindContext, bind, bindPredicate } from "../../../sql/bind/bind.ts";
import type { Columns } from "../../../sql/bind/query-scope.ts";
import { and, column } from "../../../sql/build.ts";
import { cast } from "../../../sql/coerce.ts";
import { currentTimestamp, dateTrunc, grainOf } from "../../../sql/functions/time/dates.ts";
import type { Reference } from "../../../sql/parse/syntax.ts";
import type { Column, Expr } from "../../../sql/tree.ts";
import { isTemporal } from "../../../sql/types.ts";
import { rewrite } from "../../../sql/walk.ts";
import { inRequestZone } from "../../clock.ts";
import { asFiled } from "../../partitions/partitioning.ts";
import { type DatasetRows, describeRows } from "./dataset-rows.ts";
import { ignoreWarning, invalidDefinition, type Usable, type Warn, withheld } from "./lookup.ts";

/** A dimension or an entity of a dataset. */
export interface Element {
  readonly source: Source;
  /** In lower case. */
  readonly name: string;
  readonly definition: Dimension | Entity;
  readonly grain?: Grain;
}

export interface TimeElement extends Element {
  readonly grain: Grain;
}

export const isTime = (element: Element): element is TimeElement => element.grain !== undefined;

export interface BindOptions extends Partial<Pick<BindContext, "aggregates" | "flavour" | "resolveInWindow">> {
  readonly warn?: Warn;
  /** A further name for the dataset. */
  readonly alias?: string;
}

/** What a dataset needs of the others. Its SQL may name their fields, and theirs may name its own. */
export interface Neighbours {
  sourceNamed(catalog: Catalog, name: string): Source;
  resolveInRow(source: Source, reference: Reference, alias?: string): Expr;
  resolveLocally(source: Source, reference: Reference, alias?: string): Expr;
}

/** A dataset whose SQL is bound, piece by piece as it is needed, to its columns. */
export class Source {
  readonly name: string;
  /** The last part of its name, in lower case. */
  readonly shortName: string;
  readonly definition: Dataset;
  readonly naming: NonNullable<Dataset["naming"]>;
  readonly dimensions: Map<string, Element>;
  readonly entities: Map<string, Element>;
  private readonly columns: Map<string, Column>;
  private readonly values = new Map<Element, Expr>();
  private readonly textTimes = new WeakMap<Expr, Expr>();
  private readonly trail: Element[] = [];

  constructor(
    readonly catalog: Catalog,
    readonly entry: Usable<"dataset">,
    readonly rows: DatasetRows,
    private readonly neighbours: Neighbours,
  ) {
    const { naming = "entities", dimensions, entities } = entry.definition;
    const byName = (definitions: readonly (Dimension | Entity)[]) =>
      new Map(definitions.map((each) => [foldName(each.name), this.newElement(each)]));
    this.name = entry.name;
    this.shortName = shortNameOf(entry.name);
    this.definition = entry.definition;
    this.naming = naming;
    this.columns = columnsOf(rows);
    this.dimensions = byName(
      naming === "links" ? [...rows.columns.map(({ name }) => ({ name })), ...dimensions] : dimensions,
    );
    this.entities = byName(entities);
  }

  /** Another dataset of the same catalog. */
  other(name: string): Source {
    return this.neighbours.sourceNamed(this.catalog, name);
  }

  /** Binds a definition's SQL. Its own columns name no table yet. */
  bind(sql: string, options: BindOptions = {}): Expr {
    return bind(sql, this.context(options));
  }

  bindFilters(filters: readonly string[] = [], options: BindOptions = {}): Expr {
    return and(filters.map((filter) => bindPredicate(filter, this.context(options))));
  }

  /** The same, with every time on the request's clocks. */
  bindLocalFilters(filters: readonly string[] = [], options: BindOptions = {}): Expr {
    const named = new Set<Expr>();
    const resolve = (reference: Reference) => {
      const value = unplaced(() => this.neighbours.resolveLocally(this, reference, options.alias));
      named.add(value);
      return value;
    };
    const isInstant = (node: Expr) =>
      (node.kind === "call" && node.fn === currentTimestamp.definition) ||
      (node.kind === "literal" && node.type === "timestamptz");
    const condition = and(filters.map((filter) => bindPredicate(filter, { ...this.context(options), resolve })));
    return rewrite(condition, (node) => (named.has(node) ? node : isInstant(node) ? inRequestZone(node) : undefined));
  }

  findColumn(name: string): Column | undefined {
    return this.columns.get(foldName(name));
  }

  column(name: string): Column {
    return columnIn(describeRows(this.entry), this.columns, name);
  }

  /** The element's value in a row. That of a time dimension is a date or a time, not yet truncated to its grain. */
  value(element: Element): Expr {
    return cached(this.values, element, () => {
      const value = attempt(() => this.bindElement(element));
      if (!(value instanceof Refusal)) return value;
      const namesItsCause = ["withheld", "cycle", "invalid_definition"].includes(value.code);
      throw namesItsCause ? value : invalidDefinition(this.entry, `"${element.name}": ${value.message}`);
    });
  }

  /** The same before text is cut to its date, as a time of day in it can lie in another day of the request's zone. */
  zonedValue(element: Element): Expr {
    const value = this.value(element);
    return this.textTimes.get(value) ?? value;
  }

  bindElement(element: Element, warn?: Warn): Expr {
    const { name, sql, grain, withheld: reason } = element.definition as Dimension;
    if (reason !== undefined) throw withheld(`The dimension "${name}" of "${this.name}"`, reason);
    if (this.trail.includes(element) || this.trail.length > LIMITS.nesting) {
      const names = [...this.trail, element].map((each) => each.name).slice(-20);
      throw new Refusal("cycle", `These dimensions form a cycle, or too long a chain: ${names.join(" → ")}.`);
    }
    this.trail.push(element);
    try {
      const value = sql === undefined ? this.column(name) : this.bind(sql, { warn });
      if (!grain) return value;
      const filed = this.asFiled(value);
      const time = asTime(filed, grain, sql ?? name);
      if (filed.type === "varchar") this.textTimes.set(time, cast(filed, "timestamp"));
      return time;
    } finally {
      this.trail.pop();
    }
  }

  private asFiled(value: Expr): Expr {
    return "table" in this.rows ? asFiled(this.rows.partitioning?.columns ?? [], value) : value;
  }

  element(name: string): Element {
    const element = this.entities.get(foldName(name)) ?? this.dimensions.get(foldName(name));
    if (element) return element;
    throw new Refusal("unknown_dimension", `The dataset "${this.name}" has no entity or dimension "${name}".`, {
      text: name,
      hint: didYouMean(name, [...this.entities.keys(), ...this.dimensions.keys()], "Declare it in the dataset."),
    });
  }

  timeDimension(name: string): TimeElement {
    const element = this.dimensions.get(foldName(name));
    if (element && isTime(element)) return element;
    const times = [...this.dimensions.values()].filter(isTime).map((time) => time.name);
    throw new Refusal("unknown_dimension", `The dataset "${this.name}" has no time dimension "${name}".`, {
      text: name,
      hint: didYouMean(name, times, "Declare it as a time dimension, with its grain."),
    });
  }

  defaultTime(): TimeElement | undefined {
    const { time } = this.definition;
    return time === undefined ? undefined : this.metricTime(time);
  }

  /** In an explore, whose metrics need no time, a fault in it spoils only the requests for `metric_time`. */
  metricTime(name: string): TimeElement | undefined {
    return this.naming === "explore" ? usableTime(this, name) : this.timeDimension(name);
  }

  /** The values that tell one row from another, if they are declared. A key needs no dimension of its own. */
  primaryKey(): Expr[] | undefined {
    // In an explore, a key that cannot be read spoils only the requests whose joins repeat rows.
    const key = this.naming === "explore" ? attempt(() => this.declaredKey()) : this.declaredKey();
    return key instanceof Refusal ? undefined : key;
  }

  declaredKey(): Expr[] | undefined {
    const primary = this.definition.entities.find(({ type }) => type === "primary");
    const names = this.definition.primaryKey ?? (primary && [primary.name]);
    return names?.map((name) => {
      const element = this.entities.get(foldName(name)) ?? this.dimensions.get(foldName(name));
      return element?.definition.sql === undefined ? this.column(name) : this.value(element);
    });
  }

  /** Those of its other keys that its rows have. */
  uniqueKeys(): Expr[][] {
    return (this.definition.uniqueKeys ?? [])
      .filter((key) => key.every((name) => this.findColumn(name)))
      .map((key) => key.map((name) => this.column(name)));
  }

  private context({ warn = ignoreWarning, flavour = this.entry.flavour, alias, ...rest }: BindOptions): BindContext {
    return {
      ...rest,
      flavour,
      passThrough: warn,
      resolve: (reference) => unplaced(() => this.neighbours.resolveInRow(this, reference, alias)),
    };
  }

  /** With entity names a time must be declared as one. Elsewhere its type tells, which takes binding its SQL. */
  private newElement(definition: Dimension | Entity): Element {
    const declared = "grain" in definition ? definition.grain : undefined;
    const element = { source: this, name: foldName(definition.name), definition, grain: declared };
    if (declared || this.naming === "entities") return element;
    const inferred = (): Grain | undefined => {
      const value = attempt(() => this.value(element));
      return value instanceof Refusal || !isTemporal(value.type)
        ? undefined
        : value.type === "date"
          ? "day"
          : "nanosecond";
    };
    return Object.defineProperty(element, "grain", { get: inferred });
  }
}

/** Undefined unless the dataset has a time dimension of this name that can be read. */
export function usableTime(source: Source, name: string): TimeElement | undefined {
  const element = source.dimensions.get(foldName(name));
  return element && isTime(element) && !(attempt(() => source.value(element)) instanceof Refusal) ? element : undefined;
}

export const shortNameOf = (name: string): string => foldName(name.slice(name.lastIndexOf(".") + 1));

export function columnsOf({ columns }: Columns): Map<string, Column> {
  return new Map(columns.map((each) => [foldName(each.name), column(each.name, each)]));
}

export function columnIn(owner: string, columns: Map<string, Column>, name: string): Column {
  const found = columns.get(foldName(name));
  if (found) return found;
  throw new Refusal("unknown_column", `${owner} has no column "${name}".`, {
    hint: didYouMean(name, columns.keys(), "Name one of its columns."),
  });
}

export function asTime(value: Expr, grain: Grain, written: string): Expr {
  if (value.type === "varchar") return cast(value, isFiner(grain, "day") ? "timestamp" : "date");
  if (value.type === "unknown") return cast(value, "timestamp");
  if (!isTemporal(value.type)) {
    throw new Refusal("type_mismatch", `${quoted(written)} is a ${value.type}, not a date or a time.`, {
      text: written,
      hint: "Convert it to a date or a timestamp in the dimension's SQL.",
    });
  }
  // The time is truncated to its grain anyway, and that must happen after it has moved to the request's zone.
  const [unit, inner] = value.kind === "call" && value.fn === dateTrunc.definition ? value.args : [];
  return inner && nests(grainOf(unit), grain) ? inner : value;
}
