import { required } from "../../base/collections.ts";
import { detailing, didYouMean, Refusal, withDetails } from "../../base/refusal.ts";
import { caseOf, compare } from "../build.ts";
import { cast, expecting, unify } from "../coerce.ts";
import { FLAVOURS, type FlavourName, sortsNullsFirst } from "../flavours/flavours.ts";
import { onlyWhere } from "../functions/aggregate/aggregates.ts";
import { grouping } from "../functions/aggregate/grouping.ts";
import { writtenCast } from "../functions/casts.ts";
import { checkArguments, type Spelling, standard } from "../functions/define.ts";
import { findSpelling, functionNames } from "../functions/library.ts";
import { isInterval } from "../functions/time/intervals.ts";
import { FALSE, NULL, number, TRUE, text } from "../literals.ts";
import { parseExpression } from "../parse/parser.ts";
import type { QuerySyntax, Reference, Syntax, SyntaxOf, WindowSyntax } from "../parse/syntax.ts";
import { type Call, type Expr, itemsOf, type Parameter, type Query } from "../tree.ts";
import { contains, isAggregate, isWindowed, sizeOf } from "../walk.ts";
import { bindOperator } from "./operators.ts";
import { converted } from "./set-operations.ts";

export interface BindContext {
  readonly flavour: FlavourName;
  readonly resolve: (reference: Reference) => Expr;
  /** Whether aggregates may be called. Outside a whole query, division between them is true division in every flavour. */
  readonly aggregates?: boolean;
  /** Whether names stand for metrics, which always divide truly. */
  readonly overMetrics?: boolean;
  /** Resolves the names in an OVER clause. Without this, window functions are refused. */
  readonly resolveInWindow?: (reference: Reference) => Expr;
  /** Gives an operator a meaning of its own. Undefined leaves it the usual one. */
  readonly operator?: (operator: string, operands: readonly Expr[]) => Expr | undefined;
  readonly subquery?: (query: QuerySyntax) => Query;
  /** Functions that only this kind of SQL has. */
  readonly ownFunctions?: readonly Spelling[];
  /** Told of each function outside the library, which is then left for the engine. Without this, they are refused. */
  readonly passThrough?: (warning: Refusal) => void;
}

/** BETWEEN and some functions repeat an operand, so short text can stand for a huge tree. */
const LARGEST_TREE = 200_000;

/** Parses SQL, resolves its names, checks its types, and spells out all that engines would read differently. */
export function bind(source: string, context: BindContext, syntax = parseExpression(source, context.flavour)): Expr {
  return detailing({ text: source }, () => new Binder(source, context).value(syntax));
}

export function bindPredicate(
  source: string,
  context: BindContext,
  syntax = parseExpression(source, context.flavour),
): Expr {
  const predicate = bind(source, context, syntax);
  return detailing({ text: source, offset: syntax.at }, () => expecting("boolean", predicate, "A filter"));
}

class Binder {
  constructor(
    private readonly source: string,
    private readonly context: BindContext,
  ) {}

  value(syntax: Syntax): Expr {
    const expr = this.valueOrInterval(syntax);
    if (!isInterval(expr)) return expr;
    throw new Refusal("unsupported", "An interval is no value: it can only be added to a time or taken from one.", {
      hint: "For the time between two others, use date_diff('second', earlier, later).",
      offset: syntax.at,
    });
  }

  private valueOrInterval(syntax: Syntax): Expr {
    try {
      const expr = this.node(syntax);
      if (sizeOf(expr) <= LARGEST_TREE) return expr;
      throw new Refusal("limit_exceeded", `An expression may expand to ${LARGEST_TREE} terms.`);
    } catch (error) {
      throw withDetails(error, { offset: syntax.at });
    }
  }

  private node(syntax: Syntax): Expr {
    switch (syntax.kind) {
      case "constant":
        return constant(syntax);
      case "name":
      case "hole":
        return this.context.resolve(syntax);
      case "operator":
        return this.operator(syntax);
      case "call":
        return this.call(syntax);
      case "case":
        return this.case(syntax);
      case "cast":
        return this.cast(syntax);
      case "subquery":
        return this.subquery(syntax);
    }
  }

  private operator({ operator, args }: SyntaxOf<"operator">): Expr {
    const takesIntervals = ["+", "-", "*"].includes(operator);
    const operands = args.map((arg) => (takesIntervals ? this.valueOrInterval(arg) : this.value(arg)));
    const { flavour, overMetrics, aggregates, subquery } = this.context;
    const dividesTotals = operator === "/" && (overMetrics || (aggregates && !subquery && operands.some(hasAggregate)));
    const own = this.context.operator?.(operator, operands);
    if (own) return own;
    return bindOperator(
      operator,
      operands,
      dividesTotals ? { ...FLAVOURS[flavour], truncatesDivision: false } : FLAVOURS[flavour],
    );
  }

  private case({ operand, branches, otherwise }: SyntaxOf<"case">): Expr {
    const subject = operand && this.value(operand);
    const condition = (test: Syntax) => (subject ? compare(subject, "=", this.value(test)) : this.value(test));
    return caseOf(
      branches.map(([test, result]) => [condition(test), this.value(result)]),
      otherwise && this.value(otherwise),
    );
  }

  private cast({ operand, typeName, lenient }: SyntaxOf<"cast">): Expr {
    return writtenCast(this.valueOrInterval(operand), typeName, FLAVOURS[this.context.flavour], lenient);
  }

  private call(syntax: SyntaxOf<"call">): Expr {
    const { name, distinct, filter } = syntax;
    if (name === "grouping" && this.context.subquery && this.context.aggregates)
      return grouping(...syntax.args.map((arg) => this.value(arg)));
    const spelling =
      this.context.ownFunctions?.find((own) => own.name === name) ??
      findSpelling(name, this.context.flavour, syntax.args.length);
    const args = syntax.args.map((arg, index) => this.argument(arg, spelling?.takes[index]));
    const built = spelling ? spelling.build(checkArguments(spelling, args)) : this.unknownCall(syntax, args);
    const result = syntax.ignoresNulls ? ignoringNulls(built, name) : built;
    const isOwnCall = result.kind === "call" && !args.includes(result);
    if (syntax.over && isOwnCall && (result.fn.aggregate || result.fn.needsWindow || !spelling))
      return this.windowed(result, syntax, syntax.over);
    if (syntax.over) throw new Refusal("wrong_arguments", `${name} is not a window function.`);
    if (isOwnCall && result.fn.needsWindow) throw new Refusal("wrong_arguments", `${name} needs an OVER clause.`);
    if (!isAggregate(result) || !isOwnCall) {
      if (distinct || filter) throw new Refusal("wrong_arguments", `${name} takes neither DISTINCT nor FILTER.`);
      return result;
    }
    if (!this.context.aggregates) {
      throw new Refusal("misplaced_aggregate", `The aggregate ${name} is not allowed here.`, {
        hint: "Define it as a metric of its own, and refer to that.",
      });
    }
    if (distinct && (args.length === 0 || name === "count_if")) {
      throw new Refusal("wrong_arguments", `${name} cannot take DISTINCT here.`);
    }
    const call = onlyWhere(filter ? expecting("boolean", this.value(filter), "FILTER") : TRUE, { ...result, distinct });
    if (!call.args.some((arg) => hasAggregate(arg) || contains(arg, isWindowed))) return call;
    throw new Refusal("misplaced_aggregate", `${name} has another aggregate inside it.`, {
      hint: "Aggregate only once.",
    });
  }

  private argument(syntax: Syntax, parameter?: Parameter): Expr {
    if (parameter === "unit" && syntax.kind === "name") return text(syntax.parts.join("."));
    return parameter === "span" ? this.valueOrInterval(syntax) : this.value(syntax);
  }

  private windowed(
    call: Call,
    { name, distinct, filter }: SyntaxOf<"call">,
    { partitionBy, orderBy, frame }: WindowSyntax,
  ): Expr {
    const { resolveInWindow: resolve } = this.context;
    if (!resolve)
      throw new Refusal("unsupported", "A window function is not allowed here.", {
        hint: "Use it in a metric or in a dataset's query.",
      });
    if (distinct)
      throw new Refusal("unsupported", `${name} cannot take DISTINCT over a window.`, {
        hint: "Use a cumulative metric.",
      });
    if (filter && !call.fn.aggregate) throw new Refusal("wrong_arguments", `${name} takes no FILTER.`);
    // Only the planner can give a window a step of its own.
    if (this.context.subquery && call.args.some((arg) => contains(arg, isWindowed))) {
      throw new Refusal("misplaced_aggregate", `${name} has another window function inside it.`, {
        hint: "Use a subquery.",
      });
    }
    const keys = new Binder(this.source, { ...this.context, resolve, resolveInWindow: undefined });
    const masked = filter ? onlyWhere(expecting("boolean", this.value(filter), "FILTER"), call) : call;
    // A metric's window runs over the rows of a result, whose NULLs come last in every flavour.
    const byDefault = (descending: boolean) =>
      Boolean(this.context.subquery) && sortsNullsFirst(FLAVOURS[this.context.flavour], descending);
    const sorts = orderBy.map(({ key, descending, nullsFirst = byDefault(descending) }) => ({
      expr: keys.value(key),
      descending,
      nullsFirst,
    }));
    return { ...masked, over: { partitionBy: partitionBy.map((key) => keys.value(key)), orderBy: sorts, frame } };
  }

  private subquery({ use, query: syntax, operand }: SyntaxOf<"subquery">): Expr {
    const query = required(this.context.subquery)(syntax);
    const [first, ...others] = itemsOf(query);
    if (use === "exists") return { kind: "subquery", type: "boolean", use, query, args: [] };
    if (!first || others.length > 0)
      throw new Refusal("wrong_arguments", "This subquery must have exactly one column.");
    if (!operand) return { kind: "subquery", type: first.expr.type, use, query, args: [] };
    const { type, exprs } = unify([this.value(operand), first.expr]);
    // SQLite would not find a date among timestamps.
    const [sought, listed] = exprs.map((expr) =>
      expr.type === "date" && type !== "unknown" ? cast(expr, type) : expr,
    ) as [Expr, Expr];
    const among = listed === first.expr ? query : converted(query, listed.type);
    return { kind: "subquery", type: "boolean", use, query: among, args: [sought] };
  }

  private unknownCall({ name, at }: SyntaxOf<"call">, args: Expr[]): Expr {
    const { passThrough } = this.context;
    const hint = didYouMean(name, functionNames(), "Only a definition may call functions outside the library.");
    if (!passThrough) throw new Refusal("unknown_function", `Unknown function "${name}".`, { hint });
    const message = `The function "${name}" is not in the library, so it goes to the engine unchecked.`;
    passThrough(
      new Refusal("unknown_function", message, {
        text: this.source,
        offset: at,
        hint: "Check that the engine has it.",
      }),
    );
    return standard({ name, takes: ["any"], optional: 1, variadic: true, returns: "unknown" })(...args);
  }
}

function ignoringNulls(call: Expr, name: string): Expr {
  if (call.kind === "call" && call.fn.ignoringNulls) return { ...call, fn: call.fn.ignoringNulls };
  if (call.kind === "call" && call.fn.name === "any_value") return call;
  throw new Refusal("wrong_arguments", `${name} cannot take IGNORE NULLS.`);
}

const hasAggregate = (expr: Expr): boolean => contains(expr, isAggregate);

function constant({ type, value }: SyntaxOf<"constant">): Expr {
  if (type === "text") return text(value);
  if (type === "number") return number(value);
  return type === "null" ? NULL : value === "true" ? TRUE : FALSE;
}
