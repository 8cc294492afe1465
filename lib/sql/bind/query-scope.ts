import { required } from "../../base/collections.ts";
import { didYouMean, listed, quoted, Refusal } from "../../base/refusal.ts";
import { and, compare } from "../build.ts";
import type { Flavour } from "../flavours/flavours.ts";
import { coalesce } from "../functions/conditionals.ts";
import { member } from "../functions/nested/access.ts";
import { text } from "../literals.ts";
import type { JoinSyntax, Reference } from "../parse/syntax.ts";
import type { Typed } from "../shapes.ts";
import type { Column, Expr, SelectItem } from "../tree.ts";

export interface Columns {
  readonly columns: readonly (Typed & { readonly name: string })[];
}

interface InScope {
  readonly alias: string;
  /** What the query may call it, in lower case. */
  readonly names: readonly string[];
  readonly items: readonly SelectItem[];
}

const isNamed = (name: string) => (item: SelectItem) => item.name.toLowerCase() === name.toLowerCase();

/** The columns that one SELECT can see: those of its FROM clause, then those of the queries around it. */
export class QueryScope {
  private readonly relations: InScope[] = [];
  /** What `*` and bare names mean. A column that is joined with USING is in it once. */
  private visible: SelectItem[] = [];

  constructor(
    private readonly flavour: Flavour,
    private readonly outer?: QueryScope,
  ) {}

  /** A scope with the same relations, to which more can be added without this one seeing them. */
  fork(): QueryScope {
    const fork = new QueryScope(this.flavour, this.outer);
    fork.relations.push(...this.relations);
    fork.visible = this.visible;
    return fork;
  }

  /** Adds a relation under `alias`, and gives the condition that `using` stands for. */
  add(
    alias: string,
    names: readonly string[],
    items: readonly SelectItem[],
    type?: JoinSyntax["type"],
    using: readonly string[] = [],
  ): Expr {
    const pairs = using.map((name) => ({ name, left: theOne(name, this.visible), right: theOne(name, items) }));
    const merged = pairs.map(({ name, left, right }) => ({
      name,
      expr: type === "full" ? coalesce(left, right) : type === "right" ? right : left,
    }));
    const mergedAs = (item: SelectItem) => merged.find(({ name }) => isNamed(name)(item));
    const unmerged = (some: readonly SelectItem[]) => some.filter((item) => !mergedAs(item));
    const left = this.flavour.keepsUsingInPlace
      ? this.visible.map((item) => mergedAs(item) ?? item)
      : [...merged, ...unmerged(this.visible)];
    this.visible = [...left, ...unmerged(items)];
    this.relations.push({ alias, names: names.map((name) => name.toLowerCase()), items });
    return and(pairs.map(({ left, right }) => compare(left, "=", right)));
  }

  all(of: readonly string[], except: readonly string[] = []): readonly SelectItem[] {
    const items = of.length === 0 ? this.visible : this.relationNamed(of)?.items;
    for (const name of except) theOne(name, items ?? this.visible);
    if (items) return items.filter((item) => !except.some((name) => isNamed(name)(item)));
    throw new Refusal("unknown_table", `"${of.join(".")}" is not in the FROM clause.`);
  }

  owns({ table }: Column): boolean {
    return this.relations.some(({ alias }) => alias === table);
  }

  resolve(reference: Reference): Expr {
    if (reference.kind === "hole")
      throw new Refusal("unsupported", `The template ${quoted(reference.text)} cannot stand in a query.`);
    const name = required(reference.parts.at(-1));
    const found = this.find(reference.parts);
    if (found) return found;
    throw unknownColumn(reference.parts.join("."), name, this.visible);
  }

  find(parts: readonly string[]): Expr | undefined {
    for (let length = parts.length - 1; length >= 0; length--) {
      const [name = "", ...members] = parts.slice(length);
      const items = length === 0 ? this.visible : this.relationNamed(parts.slice(0, length))?.items;
      if (!items?.some(isNamed(name))) continue;
      return members.reduce<Expr>((struct, field) => member(struct, text(field)), theOne(name, items));
    }
    return this.outer?.find(parts);
  }

  private relationNamed(parts: readonly string[]): InScope | undefined {
    const [only, ...others] = this.relations.filter(({ names }) => names.includes(parts.join(".").toLowerCase()));
    if (others.length === 0) return only;
    throw new Refusal("ambiguous_column", `Several tables are called "${parts.join(".")}".`, {
      hint: "Give each its own alias.",
    });
  }
}

function theOne(name: string, items: readonly SelectItem[]): Expr {
  const [only, ...others] = items.filter(isNamed(name));
  if (!only) throw unknownColumn(name, name, items);
  if (others.length === 0) return only.expr;
  throw new Refusal("ambiguous_column", `Several tables have a column "${name}".`, {
    hint: "Put the table's name or alias before it.",
  });
}

function unknownColumn(written: string, name: string, items: readonly SelectItem[]): Refusal {
  const names = items.map((item) => item.name);
  return new Refusal("unknown_column", `There is no column "${written}".`, {
    hint: didYouMean(name, names, `The columns are ${listed(names)}.`),
  });
}
