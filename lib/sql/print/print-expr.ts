import { chunked, required } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import { type Dialect, inexpressible, overOf, sql } from "../dialects/dialect.ts";
import { refused } from "../functions/define.ts";
import type {
  Args,
  Bound,
  Call,
  Case,
  Cast,
  Expr,
  Fragment,
  Lambda,
  Literal,
  Operation,
  Operator,
  Piece,
  Query,
  Shim,
  Sort,
  SqlFunction,
  Statement,
  Subquery,
  Window,
} from "../tree.ts";
import { isNumeric } from "../types.ts";
import { quoteIdentifier } from "./identifiers.ts";

const [OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGN, ATOM] = [1, 2, 3, 4, 5, 6, 7, 8];

/** Engines disagree on where `||` ranks, so it and its operands are always set apart. */
const PRECEDENCE: Partial<Record<Operator, number>> = {
  or: OR,
  and: AND,
  not: NOT,
  "+": SUM,
  "-": SUM,
  "*": PRODUCT,
  "/": PRODUCT,
  "%": PRODUCT,
  negate: SIGN,
};

/** Engines parse a chain of ORs by recursion, so a long one is bracketed in runs. */
const LONGEST_CHAIN = 64;

export class ExprPrinter {
  constructor(
    private readonly dialect: Dialect,
    private readonly printQuery: (query: Query) => string,
    private readonly constants?: Statement["constants"],
  ) {}

  /** The node's SQL, in parentheses if it binds less tightly than `least`. */
  print(node: Piece, least = 0): string {
    const rewritten = "type" in node && this.dialect.expression?.(node);
    if (rewritten) return this.bounded(rewritten, least);
    switch (node.kind) {
      case "fragment":
        return this.fragment(node);
      case "over":
        return node.window ? ` OVER (${this.window(node.window)})` : "";
      case "literal":
        return this.literal(node, least);
      case "column":
        return (node.table ? `${this.name(node.table)}.` : "") + this.name(node.name);
      case "operation":
        return (PRECEDENCE[node.operator] ?? COMPARISON) < least ? `(${this.operation(node)})` : this.operation(node);
      case "call":
        return this.call(node, least);
      case "case":
        return this.case(node);
      case "cast":
        return this.cast(node, least);
      case "subquery":
        return this.subquery(node, least);
      case "variable":
        return this.name(node.name);
      case "lambda":
        return this.lambda(node);
    }
  }

  name(identifier: string): string {
    return quoteIdentifier(identifier, this.dialect.quotesEveryName);
  }

  private list(nodes: readonly Expr[]): string {
    return nodes.map((node) => this.print(node)).join(", ");
  }

  private fragment({ text, holes }: Fragment): string {
    return text.reduce((before, after, index) => {
      const standsAlone = /(\(|\[|, |\(WHERE )$/.test(text[index - 1] ?? "") && /^(\)|\]|,| AS )/.test(after);
      return before + this.print(required(holes[index - 1]), standsAlone ? 0 : ATOM) + after;
    });
  }

  private literal(node: Literal, least: number): string {
    const { type, value } = node;
    if (value === null) return "NULL";
    if (node.isInexact) return this.literal({ kind: "literal", type: "double", value: `${value}e0` }, least);
    const special = this.dialect.literal?.(node);
    if (special) return this.fragment(special);
    if (type === "boolean") return value.toUpperCase();
    if (isNumeric(type)) return value.startsWith("-") && least >= SIGN ? `(${value})` : value;
    const quoted = `'${value.replaceAll("'", "''")}'`;
    return type === "varchar" ? quoted : `${type.toUpperCase()} ${quoted}`;
  }

  private operation({ operator, args }: Operation): string {
    const [first, second, third] = args as Args;
    const rank = PRECEDENCE[operator] ?? COMPARISON;
    const keyword = operator.toUpperCase();
    switch (operator) {
      case "and":
      case "or": {
        const operands = args.map((arg) => this.print(arg, NOT));
        return chain(operands, ` ${keyword} `);
      }
      case "not":
        return `NOT ${this.print(first, ATOM)}`;
      case "negate":
        return `-${this.print(first, ATOM)}`;
      case "is null":
      case "is not null":
        return `${this.print(first, SUM)} ${keyword}`;
      case "in":
        return `${this.print(first, SUM)} IN (${this.list(args.slice(1))})`;
      case "like":
        return `${this.print(first, SUM)} LIKE ${this.print(second, SUM)}${third ? ` ESCAPE ${this.print(third)}` : ""}`;
      case "||": {
        const isChained = first.kind === "operation" && first.operator === "||";
        return `${this.print(first, isChained ? 0 : ATOM)} || ${this.print(second, ATOM)}`;
      }
      default:
        return `${this.print(first, Math.max(rank, SUM))} ${keyword} ${this.print(second, rank + 1)}`;
    }
  }

  private call(node: Call, least: number): string {
    const { fn, args, distinct, over } = node;
    const constant = this.constants?.get(fn);
    if (constant) return this.print(constant, least);
    const special = over && this.dialect.window?.(node, sql([`OVER (${this.window(over)})`]));
    if (special) return this.fragment(special);
    const translation = translationOf(fn, this.dialect);
    if (typeof translation === "string") {
      const listed = args.length === 0 && fn.aggregate ? "*" : this.list(args);
      return `${translation}(${distinct ? "DISTINCT " : ""}${listed})${this.print(overOf(node))}`;
    }
    const shimmed = translation(args as Args, node);
    if (!shimmed) {
      const use = `${distinct ? " with DISTINCT" : ""}${over ? " over a window" : ""}`;
      throw inexpressible(`${fn.title ?? fn.name}${use}`, this.dialect.name);
    }
    return this.bounded(shimmed, least);
  }

  /** Rewrites repeat their operands, so nested ones could grow without bound. */
  private bounded(rewritten: Piece, least: number): string {
    const text = this.print(rewritten, least);
    if (text.length > this.dialect.maxStatementBytes) throw tooLong(this.dialect);
    return text;
  }

  private subquery({ use, query, args: [operand] }: Subquery, least: number): string {
    const text = `(${this.printQuery(query)})`;
    if (use === "value") return text;
    const test = operand ? `${this.print(operand, SUM)} IN ${text}` : `EXISTS ${text}`;
    return least > COMPARISON ? `(${test})` : test;
  }

  private lambda({ parameters, args: [body] }: Lambda): string {
    const names = parameters.map((name) => this.name(name)).join(", ");
    if (this.dialect.namesLambdas) return `lambda ${names}: ${this.print(body)}`;
    return `${parameters.length === 1 ? names : `(${names})`} -> ${this.print(body)}`;
  }

  /** Engines put NULLs in different places unless they are told. */
  sorted(key: string, { descending, nullsFirst }: Omit<Sort, "expr">): string {
    return `${key}${descending ? " DESC" : ""} NULLS ${nullsFirst ? "FIRST" : "LAST"}`;
  }

  private window({ partitionBy, orderBy = [], frame }: Window): string {
    const bound = (at: Bound, unbounded: string) => {
      if (typeof at === "string") return at === "current" ? "CURRENT ROW" : `UNBOUNDED ${unbounded}`;
      return "preceding" in at
        ? `${this.print(at.preceding, ATOM)} PRECEDING`
        : `${this.print(at.following, ATOM)} FOLLOWING`;
    };
    return [
      partitionBy.length > 0 && `PARTITION BY ${this.list(partitionBy)}`,
      orderBy.length > 0 && `ORDER BY ${orderBy.map((sort) => this.sorted(this.print(sort.expr), sort)).join(", ")}`,
      frame &&
        `${frame.unit.toUpperCase()} BETWEEN ${bound(frame.from, "PRECEDING")} AND ${bound(frame.to, "FOLLOWING")}`,
    ]
      .filter(Boolean)
      .join(" ");
  }

  private case({ args }: Case): string {
    const keywordAt = (index: number) => (index % 2 === 1 ? "THEN" : index === args.length - 1 ? "ELSE" : "WHEN");
    return `CASE ${args.map((arg, index) => `${keywordAt(index)} ${this.print(arg)}`).join(" ")} END`;
  }

  private cast(node: Cast, least: number): string {
    const special = this.dialect.cast?.(node);
    if (special) return this.bounded(special, least);
    const { type, args, digits, lenient } = node;
    const typeName = (this.dialect.typeNames[type] ?? type.toUpperCase()) + (digits ? `(${digits.join(", ")})` : "");
    return `${lenient ? "TRY_CAST" : "CAST"}(${this.print(args[0])} AS ${typeName})`;
  }
}

function translationOf({ name, shims = {} }: SqlFunction, dialect: Dialect): Shim | string {
  return (
    shims[dialect.name] ??
    shims[dialect.basedOn ?? dialect.name] ??
    shims.others ??
    (dialect.needsShims ? refused : name)
  );
}

export function tooLong({ maxStatementBytes, name }: Dialect): Refusal {
  return new Refusal("limit_exceeded", `The SQL is longer than the ${maxStatementBytes} bytes that ${name} accepts.`, {
    hint: "Ask for fewer metrics, or shorten the filters.",
  });
}

function chain(operands: readonly string[], separator: string): string {
  if (operands.length <= LONGEST_CHAIN) return operands.join(separator);
  const runs = chunked(operands, LONGEST_CHAIN).map((run) => `(${run.join(separator)})`);
  return chain(runs, separator);
}
