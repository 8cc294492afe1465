import { required } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import { expecting } from "../coerce.ts";
import { FLAVOURS, sortsNullsFirst } from "../flavours/flavours.ts";
import { onlyWhere } from "../functions/aggregate/aggregates.ts";
import { grouping } from "../functions/aggregate/grouping.ts";
import { checkArguments, refused, type Spelling } from "../functions/define.ts";
import { member } from "../functions/nested/access.ts";
import { lambda, variable } from "../lambdas.ts";
import { number, TRUE, text } from "../literals.ts";
import type { Reference, SortSyntax, Syntax, SyntaxOf, WindowSyntax } from "../parse/syntax.ts";
import { fieldsOf, type Typed, UNKNOWN } from "../shapes.ts";
import type { Args, Call, Expr, Parameter, Sort } from "../tree.ts";
import { contains, isAggregate, isWindowed } from "../walk.ts";
import { CallNotice, candidatesFor, chooseSpelling, doubtAbout, uncheckedCall, unknownFunction } from "./calls.ts";
import type { BindContext, ValueBinder } from "./context.ts";

export const hasAggregate = (expr: Expr): boolean => contains(expr, isAggregate);

/** Binds a call: chooses the name's meaning, binds its lambdas, and adds its order, filter and window. */
export class CallBinder {
  private readonly context: BindContext;

  constructor(private readonly binder: ValueBinder) {
    this.context = binder.context;
  }

  call(syntax: SyntaxOf<"call">): Expr {
    const { name, filter } = syntax;
    if (name === "grouping" && this.context.subquery && this.context.aggregates)
      return grouping(...syntax.args.map((arg) => this.binder.value(arg)));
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
    const call = onlyWhere(filter ? expecting("boolean", this.binder.value(filter), "FILTER") : TRUE, {
      ...result,
      distinct,
    });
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
    // As a double, 0.7 of ten rows would be more than seven.
    if (parameter === "fraction" && syntax.kind === "constant" && syntax.type === "number") return number(syntax.value);
    return parameter === "span" ? this.binder.valueOrInterval(syntax) : this.binder.value(syntax);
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
    const value = this.binder.within({ resolve }).value(body);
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
    const place = { text: this.binder.source, offset: at };
    if (!spelling) {
      const notice = uncheckedCall(name, args, flavour, place);
      passThrough?.(notice);
      return notice.call;
    }
    const built = spelling.build(checkArguments(spelling, args));
    const doubt = doubtAbout(name, args, flavour, place);
    if (doubt) passThrough?.(doubt);
    if (built.kind === "call" && !args.includes(built)) this.notice(built, name, at);
    return built;
  }

  private notice(call: Call, name: string, offset: number): void {
    const { shims } = call.fn;
    if ((shims?.duckdb ?? shims?.others) === refused)
      this.context.passThrough?.(
        new CallNotice(call, true, name, `DuckDB has no equal of the function "${name}".`, {
          text: this.binder.source,
          offset,
        }),
      );
  }

  private sorts(sorts: readonly SortSyntax[], followsFlavour: boolean): Sort[] {
    const byDefault = (descending: boolean) =>
      followsFlavour && sortsNullsFirst(FLAVOURS[this.context.flavour], descending);
    return sorts.map(({ key, descending, nullsFirst = byDefault(descending) }) => ({
      expr: this.binder.value(key),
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
    const keys = this.binder.within({ resolve, resolveInWindow: undefined });
    const masked = filter ? onlyWhere(expecting("boolean", this.binder.value(filter), "FILTER"), call) : call;
    // A metric's window runs over the rows of a result, whose NULLs come last in every flavour.
    const sorts = new CallBinder(keys).sorts(orderBy, Boolean(this.context.subquery));
    const picksFromAll = FLAVOURS[this.context.flavour].picksFromPartition && /^(first|last|nth)_value$/.test(name);
    const over = {
      partitionBy: partitionBy.map((key) => keys.value(key)),
      orderBy: sorts,
      frame: frame ?? (picksFromAll ? ({ unit: "rows", from: "unbounded", to: "unbounded" } as const) : undefined),
    };
    return { ...masked, over };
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
