import { required } from "../../base/collections.ts";
import { detailing, Refusal } from "../../base/refusal.ts";
import { FLAVOURS, type FlavourName, isBasedOn } from "../flavours/flavours.ts";
import { castAt, readCall, readPrefixedCall } from "./call-parser.ts";
import { readInterval, startsInterval } from "./interval-parser.ts";
import { readArray, readJsonPath, readOverItems, readSubscript } from "./nested-parser.ts";
import { operatorAt as operator, type QuerySyntax, type Syntax, textAt, type WindowSyntax } from "./syntax.ts";
import { TokenReader } from "./token-reader.ts";
import { readTypeName } from "./type-parser.ts";
import { readWindow } from "./window-parser.ts";

const [OR, AND, NOT, COMPARISON, CONCATENATION, SUM, PRODUCT, POWER, ZONE, SIGN, SUFFIX] = [
  1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11,
];

const ranked = (rank: number, marks: string) => marks.split(" ").map((mark) => [mark, rank] as const);

const PRECEDENCE = new Map([
  ...ranked(OR, "or"),
  ...ranked(AND, "and"),
  ...ranked(COMPARISON, "= == <> != < <= > >= is not in between like ilike"),
  ...ranked(CONCATENATION, "||"),
  ...ranked(SUM, "+ -"),
  ...ranked(PRODUCT, "* / // %"),
  ...ranked(SUFFIX, ":: ["),
]);

/** These are operators only in the flavours that list them. */
const FLAVOURED_PRECEDENCE = new Map([
  ...ranked(COMPARISON, "<=> rlike regexp"),
  ...ranked(CONCATENATION, "~ !~ ~* !~* -> ->> #> #>> @> <@ &&"),
  ...ranked(SUFFIX, ":"),
  ...ranked(PRODUCT, "div"),
  ...ranked(POWER, "^ **"),
]);

const NEGATABLE = ["in", "between", "like", "ilike", "rlike", "regexp", "similar"];
const SYNONYMS: Partial<Record<string, string>> = { "==": "=", "!=": "<>", "**": "^", regexp: "rlike" };
const NEVER_NAMES = new Set([
  "and",
  "or",
  "when",
  "then",
  "else",
  "from",
  "where",
  "as",
  "in",
  "is",
  "between",
  "like",
]);
const CALLS_WITHOUT_BRACKETS = new Set(["current_date", "current_timestamp", "localtimestamp"]);
const OWN_CALLS_WITHOUT_BRACKETS: Partial<Record<FlavourName, string>> = {
  redshift: "sysdate",
  bigquery: "current_datetime",
};
const TYPED_LITERALS = new Set(
  "date time timestamp timestamptz datetime decimal numeric double real bigint integer smallint tinyint boolean varchar char uuid ipaddress".split(
    " ",
  ),
);
const QUANTIFIERS: Partial<Record<string, string>> = { any: "any", some: "any", all: "all" };

/** `a + b + …` is a tree as tall as it is long, and engines walk it by recursion. */
const MOST_CHAINED_OPERATORS = 800;
const MOST_NAME_PARTS = 200;

export function parseExpression(source: string, flavour: FlavourName = "duckdb"): Syntax {
  return detailing({ text: source }, () => new Parser(source, FLAVOURS[flavour]).whole());
}

export class Parser extends TokenReader {
  /** The length of the longest chain of operators in what was parsed last. */
  private height = 0;
  /** The parameters of the lambdas around what is being parsed. */
  private variables: readonly string[] = [];

  protected readonly takesRoles: boolean = true;

  whole(): Syntax {
    const syntax = this.expression();
    if (this.peek().kind !== "end") throw this.unexpected("an operator or the end");
    return syntax;
  }

  expression(): Syntax {
    return this.nested(() => this.above(0));
  }

  /** An expression that stops before any comparison, IN among them. */
  operand(): Syntax {
    return this.nested(() => this.above(COMPARISON));
  }

  withVariables<T>(names: readonly string[], read: () => T): T {
    const outer = this.variables;
    this.variables = [...outer, ...names.map((name) => name.toLowerCase())];
    const result = read();
    this.variables = outer;
    return result;
  }

  /** An expression whose operators all bind more tightly than `floor`. */
  private above(floor: number): Syntax {
    const beside = this.height;
    this.height = 0;
    let left = this.prefixed();
    for (let rank = this.rankAhead(); rank > floor; rank = this.rankAhead()) {
      left = this.infix(left, rank);
      if (++this.height > MOST_CHAINED_OPERATORS) {
        const message = `At most ${MOST_CHAINED_OPERATORS} operators other than AND and OR may be chained.`;
        throw new Refusal("limit_exceeded", message, { offset: left.at });
      }
    }
    this.height = Math.max(this.height, beside);
    return left;
  }

  private rankAhead(): number {
    const mark = this.mark();
    if (mark === "at" && this.mark(1) === "time") return ZONE;
    if (mark === "similar" && this.mark(1) === "to") return COMPARISON;
    if (mark === "." && this.mark(1) !== "*") return SUFFIX;
    return (this.flavour.operators.includes(mark) ? FLAVOURED_PRECEDENCE : PRECEDENCE).get(mark) ?? 0;
  }

  private prefixed(): Syntax {
    const { at } = this.peek();
    if (this.accept("not") || (isBasedOn(this.flavour, "spark") && this.accept("!")))
      return operator(at, "not", [this.nested(() => this.above(NOT))]);
    if (this.accept("-")) return operator(at, "negate", [this.nested(() => this.above(SIGN))]);
    if (this.accept("+")) return this.nested(() => this.above(SIGN));
    return this.primary();
  }

  private infix(left: Syntax, rank: number): Syntax {
    const mark = this.mark();
    const { at } = this.next();
    if (rank === COMPARISON && Object.hasOwn(QUANTIFIERS, this.mark()) && this.mark(1) === "(")
      return this.quantified(left, SYNONYMS[mark] ?? mark, at);
    switch (mark) {
      case "and":
      case "or": {
        const args = [left, this.above(rank)];
        while (this.accept(mark)) args.push(this.above(rank));
        return operator(at, mark, args);
      }
      case "not":
        if (!NEGATABLE.includes(this.mark()) || this.rankAhead() === 0) throw this.unexpected("IN, BETWEEN or LIKE");
        return operator(at, "not", [this.infix(left, rank)]);
      case "is":
        return this.is(left, at);
      case "similar":
        this.expect("to");
        return operator(at, "similar to", [left, this.above(rank)]);
      case ".":
        return operator(at, ".", [left, textAt(this.peek().at, this.identifier())]);
      case ":":
        return readJsonPath(this, left, at);
      case "in":
        if (this.accept("unnest")) return operator(at, "in unnest", [left, this.bracketed(() => this.expression())]);
        if (this.startsQuery(1)) return { kind: "subquery", at, use: "in", operand: left, query: this.subquery() };
        return operator(at, "in", [left, ...this.bracketed(() => this.separated(() => this.expression()))]);
      case "between": {
        const low = this.above(rank);
        this.expect("and");
        return operator(at, "between", [left, low, this.above(rank)]);
      }
      case "like":
      case "ilike":
        return operator(at, mark, [left, this.above(rank), ...(this.accept("escape") ? [this.above(rank)] : [])]);
      case "at":
        this.expect("time", "zone");
        return operator(at, "at time zone", [left, this.above(rank)]);
      case "::":
        return castAt(at, left, readTypeName(this));
      case "[":
        return readSubscript(this, left, at);
      default:
        return operator(at, SYNONYMS[mark] ?? mark, [left, this.above(rank)]);
    }
  }

  /** `= ANY (…)`, `LIKE ALL (…)` and the like, over an array, a list or a subquery. */
  private quantified(left: Syntax, comparison: string, at: number): Syntax {
    const test = `${comparison} ${QUANTIFIERS[this.next().value.toLowerCase()]}`;
    if (!this.startsQuery(1))
      return operator(at, test, [left, ...this.bracketed(() => this.separated(() => this.expression()))]);
    const among: Syntax = { kind: "subquery", at, use: "in", operand: left, query: this.subquery() };
    if (test === "= any" || test === "<> all") return test === "= any" ? among : operator(at, "not", [among]);
    throw new Refusal("unsupported", `${test.toUpperCase()} cannot take a subquery.`, {
      offset: at,
      hint: "Compare with its MIN or MAX.",
    });
  }

  private is(left: Syntax, at: number): Syntax {
    const negated = this.accept("not");
    if (this.accept("null")) return operator(at, negated ? "is not null" : "is null", [left]);
    const isTruthTest = ["true", "false"].includes(this.mark());
    if (!isTruthTest) this.expect("distinct", "from");
    const differs = operator(at, "is distinct from", [left, isTruthTest ? this.primary() : this.above(COMPARISON)]);
    return negated === isTruthTest ? differs : operator(at, "not", [differs]);
  }

  primary(): Syntax {
    const { kind, value, at } = this.peek();
    if (this.mark() === "(" && this.startsQuery(1))
      return readOverItems(this, "value") ?? { kind: "subquery", at, use: "value", query: this.subquery() };
    if (this.accept("[") || this.accept("array", "[")) return readArray(this, at);
    if (this.mark() === "(") {
      const values = this.bracketed(() => this.separated(() => this.expression()));
      return values.length > 1 ? operator(at, "tuple", values) : required(values[0]);
    }
    if (kind === "symbol" || kind === "end" || NEVER_NAMES.has(this.mark())) throw this.unexpected("a value");
    if (kind === "word") return this.word();
    if (kind === "name") return this.name();
    this.next();
    if (kind === "number" || kind === "text") return { kind: "constant", at, type: kind, value };
    return { kind: "hole", at, text: value, members: this.accept(".") ? this.dottedName() : [] };
  }

  private word(): Syntax {
    const word = this.mark();
    const { at } = this.peek();
    const after = this.peek(1);
    if (this.startsQuery(0)) throw noSubquery(at);
    if (word === "exists" && this.startsQuery(2) && this.accept(word))
      return readOverItems(this, "exists") ?? { kind: "subquery", at, use: "exists", query: this.subquery() };
    if (this.accept("null")) return { kind: "constant", at, type: "null", value: word };
    if (this.accept("true") || this.accept("false")) return { kind: "constant", at, type: "boolean", value: word };
    if (this.accept("case")) return this.case(at);
    if (startsInterval(this)) return readInterval(this);
    if (after.kind === "text" && this.accept("json"))
      return { kind: "call", at, name: "json_parse", args: [this.primary()] };
    if (after.kind === "text" && after.at === at + 1 && this.accept("x"))
      return { kind: "call", at, name: "from_hex", args: [this.primary()] };
    const isZoned = word === "timestamp" && ["with", "without"].includes(this.mark(1)) && this.mark(2) === "time";
    if (isZoned || (TYPED_LITERALS.has(word) && after.kind === "text")) {
      const typeName = readTypeName(this).toLowerCase();
      const value = this.primary();
      // Such a number keeps the digits that it is written with.
      return ["decimal", "numeric"].includes(typeName) ? operator(at, "decimal", [value]) : castAt(at, value, typeName);
    }
    if (this.accept(word, "(")) return readCall(this, word, at);
    const needsNoBrackets = CALLS_WITHOUT_BRACKETS.has(word) || OWN_CALLS_WITHOUT_BRACKETS[this.flavour.name] === word;
    if (needsNoBrackets && this.accept(word)) return { kind: "call", at, name: word, args: [] };
    return readPrefixedCall(this) ?? this.name();
  }

  private name(): Syntax {
    return { kind: "name", at: this.peek().at, parts: this.dottedName() };
  }

  /** A last part may carry roles in brackets, as in `date.year[hired]`, unless what is in them is a subscript. */
  protected dottedName(): string[] {
    const parts = [this.identifier()];
    while (this.mark(1) !== "*" && this.accept(".")) parts.push(this.identifier());
    if (parts.length > MOST_NAME_PARTS)
      throw new Refusal("limit_exceeded", `A name may have ${MOST_NAME_PARTS} parts.`, { offset: this.peek().at });
    const hasRoles =
      parts.length > 1 && this.mark() === "[" && this.peek(1).kind === "word" && ["]", "->"].includes(this.mark(2));
    if (!hasRoles || !this.takesRoles || this.variables.includes(this.mark(1))) return parts;
    const roles: string[] = [];
    while (this.accept("[") || this.accept("->")) roles.push(this.identifier());
    this.expect("]");
    return parts.with(-1, `${parts.at(-1)}[${roles.join("->")}]`);
  }

  protected startsQuery(ahead: number): boolean {
    return this.mark(ahead) === "select" || (this.mark(ahead) === "with" && this.peek(ahead + 1).kind !== "symbol");
  }

  /** What follows OVER. Only a whole query can name its windows. */
  window(): WindowSyntax {
    return this.bracketed(() => readWindow(this));
  }

  /** A query in brackets. Only a whole query may have one. */
  protected subquery(): QuerySyntax {
    throw noSubquery(this.peek(1).at);
  }

  private case(at: number): Syntax {
    const operand = this.mark() === "when" ? undefined : this.expression();
    const branches: [Syntax, Syntax][] = [];
    do {
      this.expect("when");
      const condition = this.expression();
      this.expect("then");
      branches.push([condition, this.expression()]);
    } while (this.mark() === "when");
    const otherwise = this.accept("else") ? this.expression() : undefined;
    this.expect("end");
    return { kind: "case", at, operand, branches, otherwise };
  }
}

const noSubquery = (offset: number) =>
  new Refusal("unsupported", "A subquery is not allowed here.", { offset, hint: "Put it in the query of a dataset." });
