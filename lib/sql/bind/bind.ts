import { required } from "../../base/collections.ts";
import { detailing, Refusal, withDetails } from "../../base/refusal.ts";
import { caseOf, compare } from "../build.ts";
import { cast, expecting, unify } from "../coerce.ts";
import { FLAVOURS, type FlavourName, sortsNullsFirst } from "../flavours/flavours.ts";
import { onlyWhere } from "../functions/aggregate/aggregates.ts";
import { grouping } from "../functions/aggregate/grouping.ts";
import { writtenCast } from "../functions/casts.ts";
import { checkArguments, refused, type Spelling } from "../functions/define.ts";
import { member } from "../functions/nested/access.ts";
import { isInterval } from "../functions/time/intervals.ts";
import { lambda, variable } from "../lambdas.ts";
import { FALSE, NULL, number, TRUE, text } from "../literals.ts";
import { parseExpression } from "../parse/parser.ts";
import type { QuerySyntax, Reference, SortSyntax, Syntax, SyntaxOf, WindowSyntax } from "../parse/syntax.ts";
import { fieldsOf, type Typed, typedAs, UNKNOWN } from "../shapes.ts";
import { type Args, type Call, type Expr, itemsOf, type Parameter, type Query, type Sort } from "../tree.ts";
import { contains, isAggregate, isWindowed, sizeOf } from "../walk.ts";
import { CallNotice, candidatesFor, chooseSpelling, uncheckedCall, unknownFunction } from "./calls.ts";
import { hintingAtFlavours } from "./flavour-hints.ts";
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
export function bind(source: string, context: BindContext, syntax?: Syntax): Expr {
  return reading(source, context, syntax, (value) => value);
}

export function bindPredicate(source: string, context: BindContext, syntax?: Syntax): Expr {
  return reading(source, context, syntax, (value) => expecting("boolean", value, "A filter"));
}

function reading(source: string, context: BindContext, given: Syntax | undefined, check: (value: Expr) => Expr): Expr {
  const read = (each: BindContext) => {
    const syntax = given ?? parseExpression(source, each.flavour);
    return detailing({ text: source, offset: syntax.at }, () => check(new Binder(source, each).value(syntax)));
  };
  // A request cannot choose its flavour, so only a definition gets the hint.
  if (given || !context.passThrough) return read(context);
  return hintingAtFlavours(
    context.flavour,
    () => read(context),
    (flavour) => read(withoutNotices(context, flavour)),
  );
}

/** For a trial in another flavour, which must know every function. */
export function withoutNotices<Context extends Pick<BindContext, "flavour" | "passThrough">>(
  context: Context,
  flavour: FlavourName,
): Context {
  const passThrough = (notice: Refusal) => {
    if (!(notice instanceof CallNotice && notice.isKnown)) throw notice;
  };
  return { ...context, flavour, passThrough };
}

class Binder {
  constructor(
    private readonly source: string,
    private readonly context: BindContext,
    /** A lambda may be bound twice, so nested ones could take for ever. */
    private readonly effort = { nodes: 0 },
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
      if (sizeOf(expr) <= LARGEST_TREE && ++this.effort.nodes <= 2 * LARGEST_TREE) return expr;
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
      case "lambda":
        throw new Refusal("wrong_arguments", "A lambda cannot stand here.");
    }
  }

  private operator({ operator, args }: SyntaxOf<"operator">): Expr {
    const takesIntervals = ["+", "-", "*", "negate", "=", "<>", "<", "<=", ">", ">="].includes(operator);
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
    const { name, filter } = syntax;
    if (name === "grouping" && this.context.subquery && this.context.aggregates)
      return grouping(...syntax.args.map((arg) => this.value(arg)));
    const own = this.context.ownFunctions?.filter((each) => each.name === name) ?? [];
    const candidates = own.length > 0 ? own : candidatesFor(name, this.context.flavour, syntax.args.length);
    const { spelling, args } = this.arguments(syntax, candidates);
    const built = this.spelled(syntax, spelling, args);
    const ordered = syntax.orderBy?.length ? sortedBy(built, name, this.sorts(syntax.orderBy, true)) : built;
    const result = syntax.ignoresNulls ? ignoringNulls(ordered, name) : ordered;
    const distinct =
      (result.kind === "call" && result.fn.aggregate && result.distinct && !args.includes(result)) || syntax.distinct;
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

  /** Lambdas are bound last, since the other arguments give their parameters' types. */
  private arguments(
    { name, args: written }: SyntaxOf<"call">,
    candidates: readonly Spelling[],
  ): { spelling?: Spelling; args: Expr[] } {
    const takes = (candidates.find(({ typing }) => !typing) ?? candidates[0])?.takes;
    const args = written.map((arg, index) => (arg.kind === "lambda" ? undefined : this.argument(arg, takes?.[index])));
    const spelling = chooseSpelling(candidates, args);
    for (const [index, arg] of written.entries()) {
      if (arg.kind !== "lambda") continue;
      const typesNow = () => spelling?.typing?.lambdaParameters(index, args) ?? arg.parameters.map(() => UNKNOWN);
      const types = typesNow();
      if (types.length !== arg.parameters.length) {
        const message = `This lambda of ${name} needs ${types.length} parameter(s), but has ${arg.parameters.length}.`;
        if (!this.context.passThrough) throw new Refusal("wrong_arguments", message, { offset: arg.at });
        return this.arguments({ kind: "call", at: arg.at, name, args: written }, []);
      }
      args[index] = this.lambda(arg, types);
      // A state that starts as 0 or NULL has the type of what the lambda makes of it.
      const wider = typesNow();
      if (wider.some(({ type }, at) => type !== types[at]?.type)) args[index] = this.lambda(arg, wider);
    }
    return { spelling, args: args.map(required) };
  }

  private argument(syntax: Syntax, parameter?: Parameter): Expr {
    if (parameter === "unit" && syntax.kind === "name") return text(syntax.parts.join("."));
    const [weekStart] = parameter === "unit" && syntax.kind === "call" && syntax.name === "week" ? syntax.args : [];
    if (weekStart?.kind === "name") return text(`week(${weekStart.parts})`);
    return parameter === "span" ? this.valueOrInterval(syntax) : this.value(syntax);
  }

  private lambda({ parameters, body, opensFields, at }: SyntaxOf<"lambda">, types: readonly Typed[]): Expr {
    const variables = parameters.map((name, index) => variable(name, required(types[index])));
    const named = new Map<string, Expr>();
    for (const [index, each] of variables.entries()) {
      for (const { name } of (opensFields && fieldsOf(each)) || [])
        if (name) named.set(name.toLowerCase(), member(each, text(name)));
      named.set(required(parameters[index]).toLowerCase(), each);
    }
    const resolve = (reference: Reference) => {
      const [first = "", ...members] = reference.kind === "name" ? reference.parts : [];
      const found = named.get(first.toLowerCase());
      return found
        ? members.reduce((struct, name) => member(struct, text(name)), found)
        : this.context.resolve(reference);
    };
    const value = new Binder(this.source, { ...this.context, resolve }, this.effort).value(body);
    if (!contains(value, (node) => isAggregate(node) || isWindowed(node) || node.kind === "subquery"))
      return lambda(variables, value);
    throw new Refusal("misplaced_aggregate", "A lambda cannot hold an aggregate, a window function or a subquery.", {
      offset: at,
    });
  }

  /** The tree that a call stands for, with a notice if some engine may lack the function. */
  private spelled({ name, at }: SyntaxOf<"call">, spelling: Spelling | undefined, args: Expr[]): Expr {
    const { passThrough, flavour } = this.context;
    if (!passThrough && (!spelling || spelling.isForDefinitions)) throw unknownFunction(name, args, flavour, spelling);
    const place = { text: this.source, offset: at };
    if (!spelling) {
      const notice = uncheckedCall(name, args, flavour, place);
      passThrough?.(notice);
      return notice.call;
    }
    const built = spelling.build(checkArguments(spelling, args));
    if (built.kind === "call" && !args.includes(built)) this.notice(built, name, at);
    return built;
  }

  private notice(call: Call, name: string, offset: number): void {
    const { shims } = call.fn;
    if ((shims?.duckdb ?? shims?.others) === refused)
      this.context.passThrough?.(
        new CallNotice(call, true, `DuckDB has no equal of the function "${name}".`, { text: this.source, offset }),
      );
  }

  private sorts(sorts: readonly SortSyntax[], followsFlavour: boolean): Sort[] {
    const byDefault = (descending: boolean) =>
      followsFlavour && sortsNullsFirst(FLAVOURS[this.context.flavour], descending);
    return sorts.map(({ key, descending, nullsFirst = byDefault(descending) }) => ({
      expr: this.value(key),
      descending,
      nullsFirst,
    }));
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
    const keys = new Binder(this.source, { ...this.context, resolve, resolveInWindow: undefined }, this.effort);
    const masked = filter ? onlyWhere(expecting("boolean", this.value(filter), "FILTER"), call) : call;
    // A metric's window runs over the rows of a result, whose NULLs come last in every flavour.
    const sorts = keys.sorts(orderBy, Boolean(this.context.subquery));
    const picksFromAll = FLAVOURS[this.context.flavour].picksFromPartition && /^(first|last|nth)_value$/.test(name);
    const over = {
      partitionBy: partitionBy.map((key) => keys.value(key)),
      orderBy: sorts,
      frame: frame ?? (picksFromAll ? ({ unit: "rows", from: "unbounded", to: "unbounded" } as const) : undefined),
    };
    return { ...masked, over };
  }

  private subquery({ use, query: syntax, operand }: SyntaxOf<"subquery">): Expr {
    const query = required(this.context.subquery)(syntax);
    const [first, ...others] = itemsOf(query);
    if (use === "exists") return { kind: "subquery", type: "boolean", use, query, args: [] };
    if (!first || others.length > 0)
      throw new Refusal("wrong_arguments", "This subquery must have exactly one column.");
    if (!operand) return { kind: "subquery", ...typedAs(first.expr), use, query, args: [] };
    const { type, exprs } = unify([this.value(operand), first.expr]);
    // SQLite would not find a date among timestamps.
    const [sought, listed] = exprs.map((expr) =>
      expr.type === "date" && type !== "unknown" ? cast(expr, type) : expr,
    ) as [Expr, Expr];
    const among = listed === first.expr ? query : converted(query, listed.type);
    return { kind: "subquery", type: "boolean", use, query: among, args: [sought] };
  }
}

function ignoringNulls(call: Expr, name: string): Expr {
  if (call.kind === "call" && call.fn.ignoringNulls) return { ...call, fn: call.fn.ignoringNulls };
  if (call.kind === "call" && call.fn.aggregate?.ignoringNulls)
    return call.fn.aggregate.ignoringNulls(call.args as Args);
  if (call.kind === "call" && call.fn.name === "any_value") return call;
  throw new Refusal("wrong_arguments", `${name} cannot take IGNORE NULLS.`);
}

function sortedBy(call: Expr, name: string, sorts: readonly Sort[]): Expr {
  if (call.kind === "call" && call.fn.aggregate?.sorted) return call.fn.aggregate.sorted(call.args as Args, sorts);
  throw new Refusal("wrong_arguments", `${name} cannot take ORDER BY.`);
}

const hasAggregate = (expr: Expr): boolean => contains(expr, isAggregate);

function constant({ type, value }: SyntaxOf<"constant">): Expr {
  if (type === "text") return text(value);
  if (type === "number") return number(value);
  return type === "null" ? NULL : value === "true" ? TRUE : FALSE;
}
