import { intervalOf } from "./interval-parser.ts";
import { callAt, type SortSyntax, type Syntax, textAt } from "./syntax.ts";
import type { ExpressionReader } from "./token-reader.ts";
import { readTypeName } from "./type-parser.ts";
import { readOrderBy } from "./window-parser.ts";

const TRIMS: Partial<Record<string, string>> = { both: "btrim", leading: "trim_leading", trailing: "trim_trailing" };
const CASTS = ["cast", "try_cast", "safe_cast"];
/** With WITHIN GROUP, these take their values from its ORDER BY. */
const OF_SORTED_VALUES = /percentile|quantile|^median$|^mode$/;

export function castAt(at: number, operand: Syntax, typeName: string, lenient = false): Syntax {
  const isText = operand.kind === "constant" || (operand.kind === "operator" && operand.operator === "||");
  return isText && /^interval$/i.test(typeName)
    ? intervalOf(operand, at)
    : { kind: "cast", at, operand, typeName, lenient };
}

/** Reads on from the opening bracket. */
export function readCall(parser: ExpressionReader, written: string, at: number): Syntax {
  const converted = readConversion(parser, written, at);
  if (converted) return converted;
  const distinct = !parser.accept("all") && parser.accept("distinct");
  const [name, args] = readArguments(parser, written);
  const ignoresInside = !parser.accept("respect", "nulls") && parser.accept("ignore", "nulls");
  const returning = name === "json_value" && parser.accept("returning") ? readTypeName(parser) : undefined;
  const sortedInside = readOrderBy(parser);
  parser.accept("on", "overflow", "error");
  parser.expect(")");
  const orderBy = [...sortedInside, ...readWithinGroup(parser, name, args)];
  const filter = parser.accept("filter", "(", "where") ? parser.expression() : undefined;
  if (filter) parser.expect(")");
  const ignoresNulls = ignoresInside || (!parser.accept("respect", "nulls") && parser.accept("ignore", "nulls"));
  const over = parser.accept("over") ? parser.window() : undefined;
  const call: Syntax = { kind: "call", at, name, args, distinct, filter, ignoresNulls, orderBy, over };
  return returning ? castAt(at, call, returning, true) : call;
}

function readConversion(parser: ExpressionReader, name: string, at: number): Syntax | undefined {
  const leadingType = name === "convert" && parser.flavour.name === "redshift" ? readTypeName(parser) : undefined;
  if (!leadingType && !CASTS.includes(name)) return undefined;
  if (leadingType) parser.expect(",");
  const operand = parser.expression();
  if (!leadingType) parser.expect("as");
  const typeName = leadingType ?? readTypeName(parser);
  parser.expect(")");
  return castAt(at, operand, typeName, name.endsWith("_cast"));
}

function readWithinGroup(parser: ExpressionReader, name: string, args: Syntax[]): SortSyntax[] {
  if (!parser.accept("within", "group")) return [];
  if (!OF_SORTED_VALUES.test(name)) return parser.bracketed(() => readOrderBy(parser));
  parser.expect("(", "order", "by");
  args.unshift(parser.expression());
  parser.accept("asc");
  parser.expect(")");
  return [];
}

/** A word or a text, or BigQuery's `WEEK(MONDAY)`. */
function readUnit(parser: ExpressionReader): Syntax {
  const { value, at } = parser.next();
  return textAt(at, parser.mark() === "(" ? `${value}(${parser.bracketed(() => parser.identifier())})` : value);
}

/** Forms with keywords between their arguments become calls of the function that takes them in a list. */
function readArguments(parser: ExpressionReader, name: string): [name: string, args: Syntax[]] {
  if (parser.mark() === ")" || (name === "count" && parser.accept("*"))) return [name, []];
  if (name === "trim") return readTrim(parser);
  if (name === "extract") {
    const unit = readUnit(parser);
    if (!parser.accept(",")) parser.expect("from");
    return ["date_part", [unit, parser.expression()]];
  }
  if (name === "position") {
    const piece = parser.operand();
    if (!parser.accept(",")) parser.expect("in");
    return ["strpos", [parser.expression(), piece]];
  }
  let position = 0;
  const args = parser.separated(() => readLambda(parser, name, position++) ?? parser.expression());
  if (name === "normalize" && args[1]?.kind === "name")
    return [name, args.with(1, textAt(args[1].at, args[1].parts.join()))];
  if (name !== "substring") return [name, args];
  if (parser.accept("from")) args.push(parser.expression());
  if (args.length === 2 && parser.accept("for")) args.push(parser.expression());
  return [name, args];
}

/** `x -> …`, `(x, y) -> …`, or DuckDB's `lambda x, y: …`. */
function readLambda(parser: ExpressionReader, callee: string, position: number): Syntax | undefined {
  const { at } = parser.peek();
  const isName = (ahead: number) => ["word", "name"].includes(parser.peek(ahead).kind);
  const names = () => parser.separated(() => parser.identifier());
  const withBody = (parameters: string[], mark: string): Syntax => {
    parser.expect(mark);
    return { kind: "lambda", at, parameters, body: parser.withVariables(parameters, () => parser.expression()) };
  };
  if (parser.mark() === "lambda" && isName(1) && [",", ":"].includes(parser.mark(2)) && parser.accept("lambda"))
    return withBody(names(), ":");
  // Where the arrow also reads JSON, only the functions that take lambdas have them.
  const mayBeJson =
    parser.flavour.operators.includes("->") && (position === 0 || !/(transform|filter|reduce|apply)$/.test(callee));
  if (mayBeJson) return undefined;
  if (isName(0) && parser.mark(1) === "->") return withBody([parser.identifier()], "->");
  if (parser.mark() !== "(") return undefined;
  let ahead = 1;
  while (isName(ahead) && parser.mark(ahead + 1) === ",") ahead += 2;
  const isList = isName(ahead) && parser.mark(ahead + 1) === ")" && parser.mark(ahead + 2) === "->";
  return isList ? withBody(parser.bracketed(names), "->") : undefined;
}

function readTrim(parser: ExpressionReader): [string, Syntax[]] {
  const side = Object.keys(TRIMS).find((word) => parser.accept(word));
  const name = TRIMS[side ?? "both"] ?? "btrim";
  if (parser.accept("from")) return [name, [parser.expression()]];
  const first = parser.expression();
  if (parser.accept("from")) return [name, [parser.expression(), first]];
  return [side ? name : "trim", [first, ...(parser.accept(",") ? [parser.expression()] : [])]];
}

/** Calls that start with another word: BigQuery's `SAFE.f(…)`, and Redshift's `APPROXIMATE COUNT(DISTINCT …)`. */
export function readPrefixedCall(parser: ExpressionReader): Syntax | undefined {
  const { at } = parser.peek();
  const { name } = parser.flavour;
  if (name === "bigquery" && parser.mark(3) === "(" && parser.accept("safe", "."))
    return callAt(at, "try", [parser.primary()]);
  if (name === "redshift" && parser.accept("approximate", "count", "(", "distinct"))
    return readCall(parser, "approx_count_distinct", at);
  return undefined;
}
