import { detailing, Refusal } from "../../base/refusal.ts";
import { FLAVOURS, type FlavourName } from "../flavours/flavours.ts";
import { type RelationReader, readFrom } from "./from-parser.ts";
import { readGroupBy } from "./grouping-parser.ts";
import { syntaxError } from "./lexer.ts";
import { Parser } from "./parser.ts";
import { qualified, withDistinctOn } from "./qualify.ts";
import type {
  FromSyntax,
  ItemSyntax,
  QueryBody,
  QuerySyntax,
  SelectSyntax,
  SetSyntax,
  WindowSyntax,
} from "./syntax.ts";
import { readOrderBy } from "./window-parser.ts";

/** Words that end an item, and so are never its alias unless AS comes first. */
const CLAUSE_WORDS = new Set(
  `from where group having order limit offset fetch union intersect except join inner left right full cross natural
  semi anti on using lateral qualify window tablesample pivot unpivot cluster distribute sort`.split(/\s+/),
);
const UNSUPPORTED_CLAUSES = new Set("natural tablesample pivot unpivot cluster distribute sort".split(" "));

/** Reads one SELECT statement. Nothing else is a query, so users' text can only ever read. */
export function parseQuery(source: string, flavour: FlavourName = "duckdb"): QuerySyntax {
  return detailing({ text: source }, () => new QueryParser(source, FLAVOURS[flavour]).wholeQuery());
}

/** The names in all the FROM clauses, but for those of the query's own CTEs. */
export function namesReadBy(source: string, flavour: FlavourName = "duckdb"): string[][] {
  return detailing({ text: source }, () => {
    const parser = new QueryParser(source, FLAVOURS[flavour]);
    parser.wholeQuery();
    return parser.namesRead;
  });
}

export class QueryParser extends Parser implements RelationReader {
  readonly namesRead: string[][] = [];
  readonly takesLateral: boolean = true;
  protected override readonly takesRoles = false;
  private readonly cteNames: string[] = [];

  /** Uses of named windows, which the SELECT's WINDOW clause fills in when it is reached. */
  private windowUses: { name: string; at: number; window: WindowSyntax }[] = [];

  wholeQuery(): QuerySyntax {
    const query = this.query();
    this.accept(";");
    this.defineWindows(new Map());
    if (this.peek().kind !== "end") throw this.unexpected("the end of the query");
    return query;
  }

  override subquery(): QuerySyntax {
    return this.bracketed(() => this.query());
  }

  override window(): WindowSyntax {
    if (this.mark() === "(") return super.window();
    const use = { at: this.peek().at, name: this.identifier(), window: { partitionBy: [], orderBy: [] } };
    this.windowUses.push(use);
    return use.window;
  }

  private windowClause(): Map<string, WindowSyntax> {
    const definition = () => {
      const name = this.identifier().toLowerCase();
      this.expect("as");
      return [name, super.window()] as const;
    };
    return new Map(this.accept("window") ? this.separated(definition) : []);
  }

  private defineWindows(defined: ReadonlyMap<string, WindowSyntax>): void {
    for (const { name, at, window } of this.windowUses) {
      const definition = defined.get(name.toLowerCase());
      if (!definition)
        throw syntaxError(`There is no window "${name}".`, at, "Define it in this SELECT's WINDOW clause.");
      Object.assign(window, definition);
    }
  }

  private query(): QuerySyntax {
    return this.nested(() => {
      const { at } = this.peek();
      const outerNames = this.cteNames.length;
      if (this.mark() === "with" && this.mark(1) === "recursive") throw this.unsupported(1);
      const named = this.accept("with") ? this.separated(() => this.cte()) : [];
      const body = this.combined(["union", "except"], () => this.combined(["intersect"], () => this.term()));
      const orderBy = readOrderBy(this);
      const page = this.page();
      if (UNSUPPORTED_CLAUSES.has(this.mark())) throw this.unsupported();
      this.cteNames.length = outerNames;
      return withDistinctOn({ kind: "query", at, with: named, body, orderBy, ...page });
    });
  }

  unsupported(ahead = 0): Refusal {
    const hint = "Write it with plain joins and subqueries, or put it in a view.";
    return new Refusal("unsupported", `${this.mark(ahead).toUpperCase()} is not supported in a query.`, {
      offset: this.peek(ahead).at,
      hint,
    });
  }

  /** Trino puts OFFSET first, and most others put it last. */
  private page(): Pick<QuerySyntax, "limit" | "offset"> {
    const [before, limit] = [this.offset(), this.limit()];
    return { limit, offset: (before ?? this.offset()) || undefined };
  }

  private offset(): number | undefined {
    if (!this.accept("offset")) return undefined;
    const offset = this.count();
    if (!this.accept("rows")) this.accept("row");
    return offset;
  }

  private limit(): number | undefined {
    if (this.accept("limit")) return this.accept("all") ? undefined : this.count();
    if (!this.accept("fetch", "first") && !this.accept("fetch", "next")) return undefined;
    const limit = this.peek().kind === "number" ? this.count() : 1;
    if (!this.accept("row")) this.expect("rows");
    this.expect("only");
    return limit;
  }

  private count(): number {
    if (this.peek().kind !== "number" || !/^\d{1,15}$/.test(this.peek().value)) throw this.unexpected("a whole number");
    return Number(this.next().value);
  }

  private cte(): FromSyntax & { alias: string } {
    const { at } = this.peek();
    const [alias, columnNames] = [this.identifier(), this.columnNames()];
    this.expect("as");
    const source = this.subquery();
    this.cteNames.push(alias.toLowerCase());
    return { at, alias, columnNames, source };
  }

  columnNames(): string[] | undefined {
    return this.mark() === "(" ? this.bracketed(() => this.separated(() => this.identifier())) : undefined;
  }

  private combined(words: readonly string[], operand: () => QueryBody): QueryBody {
    let left = operand();
    for (let chain: QueryBody[] | undefined, last = "", levels = 0; words.includes(this.mark()); ) {
      const word = this.mark();
      const { at } = this.next();
      const operator = (this.accept("all") ? `${word} all` : word) as SetSyntax["operator"];
      this.accept("distinct");
      if (!chain || operator !== last) {
        this.checkDepth(levels++);
        [chain, last] = [[left], operator];
        left = { kind: "set", at, operator, branches: chain };
      }
      chain.push(operand());
      if ([chain[0], chain.at(-1)].some((branch) => branch?.kind === "select" && branch.distinctOn))
        throw syntaxError("A SELECT with DISTINCT ON needs brackets here.", at);
    }
    return left;
  }

  private term(): QueryBody {
    if (this.mark() === "(") return this.subquery();
    return this.mark() === "values" ? this.values() : this.select();
  }

  private values(): QueryBody {
    const { at } = this.next();
    const item = (): ItemSyntax => ({
      kind: "value",
      at: this.peek().at,
      value: this.expression(),
      end: this.peek().at,
    });
    const row = (): SelectSyntax => ({
      kind: "select",
      at,
      items: this.mark() === "(" || this.accept("row") ? this.bracketed(() => this.separated(item)) : [item()],
      joins: [],
    });
    return { kind: "set", at, operator: "union all", branches: this.separated(row) };
  }

  private select(): SelectSyntax {
    const { at } = this.peek();
    this.expect("select");
    const outerUses = this.windowUses;
    this.windowUses = [];
    const distinct = !this.accept("all") && this.accept("distinct");
    const distinctOn =
      distinct && this.accept("on") ? this.bracketed(() => this.separated(() => this.expression())) : undefined;
    const items = this.separated(() => this.item());
    const { from, joins } = this.accept("from") ? readFrom(this) : { from: undefined, joins: [] };
    const where = this.accept("where") ? this.expression() : undefined;
    const groups = this.accept("group", "by") ? readGroupBy(this) : undefined;
    const having = this.accept("having") ? this.expression() : undefined;
    const windows = this.windowClause();
    const qualify = this.accept("qualify") ? this.expression() : undefined;
    this.defineWindows(new Map([...windows, ...this.windowClause()]));
    this.windowUses = outerUses;
    const select: SelectSyntax = {
      kind: "select",
      at,
      distinct: distinct && !distinctOn,
      items,
      from,
      joins,
      where,
      ...groups,
      having,
    };
    if (qualify && distinctOn) throw syntaxError("A SELECT cannot have both DISTINCT ON and QUALIFY.", at);
    return qualify ? qualified(select, qualify) : { ...select, distinctOn };
  }

  private item(): ItemSyntax {
    const { at } = this.peek();
    if (this.accept("*")) return { kind: "all", at, of: [], except: this.exceptions() };
    const value = this.expression();
    if (value.kind === "name" && this.accept(".", "*"))
      return { kind: "all", at, of: value.parts, except: this.exceptions() };
    return { kind: "value", at, value, end: this.peek().at, alias: this.alias() };
  }

  private exceptions(): string[] | undefined {
    const isList = this.mark(1) === "(" && !this.startsQuery(2);
    return isList && (this.accept("except") || this.accept("exclude")) ? this.columnNames() : undefined;
  }

  alias(): string | undefined {
    const { kind } = this.peek();
    return this.accept("as") || kind === "name" || (kind === "word" && !CLAUSE_WORDS.has(this.mark()))
      ? this.identifier()
      : undefined;
  }

  /** A table's name, a subquery or VALUES. */
  rowSource(): FromSyntax["source"] {
    if (this.mark() === "(") return this.subquery();
    if (this.mark() === "values")
      return { kind: "query", at: this.peek().at, with: [], body: this.values(), orderBy: [] };
    // BigQuery may have the whole path in one pair of backticks.
    const parts = this.dottedName().flatMap((part) => (this.flavour.name === "bigquery" ? part.split(".") : part));
    if (!this.cteNames.includes(parts.join(".").toLowerCase())) this.namesRead.push(parts);
    return parts;
  }
}
