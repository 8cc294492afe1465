import { required } from "../../base/collections.ts";
import { detailing, Refusal, withDetails } from "../../base/refusal.ts";
import { caseOf, compare } from "../build.ts";
import { cast, expecting, unify } from "../coerce.ts";
import { FLAVOURS, type Flavour, type FlavourName } from "../flavours/flavours.ts";
import { writtenCast } from "../functions/casts.ts";
import { isInterval } from "../functions/time/intervals.ts";
import { FALSE, NULL, number, TRUE, text } from "../literals.ts";
import { parseExpression } from "../parse/parser.ts";
import type { Syntax, SyntaxOf } from "../parse/syntax.ts";
import { typedAs } from "../shapes.ts";
import { type Expr, itemsOf } from "../tree.ts";
import { sizeOf } from "../walk.ts";
import { CallBinder, hasAggregate } from "./call-binder.ts";
import { CallNotice } from "./calls.ts";
import type { BindContext, ValueBinder } from "./context.ts";
import { hintingAtFlavours } from "./flavour-hints.ts";
import { bindOperator } from "./operators.ts";
import { converted } from "./set-operations.ts";

export type { BindContext };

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

class Binder implements ValueBinder {
  constructor(
    readonly source: string,
    readonly context: BindContext,
    /** A lambda may be bound twice, so nested ones could take for ever. */
    private readonly effort = { nodes: 0 },
  ) {}

  within(changes: Partial<BindContext>): ValueBinder {
    return new Binder(this.source, { ...this.context, ...changes }, this.effort);
  }

  value(syntax: Syntax): Expr {
    const expr = this.valueOrInterval(syntax);
    if (!isInterval(expr)) return expr;
    throw new Refusal("unsupported", "An interval is no value: it can only be added to a time or taken from one.", {
      hint: "For the time between two others, use date_diff('second', earlier, later).",
      offset: syntax.at,
    });
  }

  valueOrInterval(syntax: Syntax): Expr {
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
        return constant(syntax, FLAVOURS[this.context.flavour]);
      case "name":
      case "hole":
        return this.context.resolve(syntax);
      case "operator":
        return this.operator(syntax);
      case "call":
        return new CallBinder(this).call(syntax);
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

function constant({ type, value }: SyntaxOf<"constant">, { hasInexactFractions }: Flavour): Expr {
  if (type === "text") return text(value);
  if (type === "number") {
    const literal = number(value);
    return hasInexactFractions && literal.type === "decimal" && value.includes(".")
      ? { ...literal, isInexact: true }
      : literal;
  }
  return type === "null" ? NULL : value === "true" ? TRUE : FALSE;
}
