import { grainNamed } from "../../base/grains.ts";
import { syntaxError } from "./lexer.ts";
import { operatorAt, type Syntax, textAt } from "./syntax.ts";
import type { ExpressionReader } from "./token-reader.ts";

const LONGER_TYPE_NAMES = [["precision"], ["varying"], ["with", "time", "zone"], ["without", "time", "zone"]];
const TRIMS: Partial<Record<string, string>> = { both: "btrim", leading: "trim_leading", trailing: "trim_trailing" };

export function readTypeName(parser: ExpressionReader): string {
  if (parser.peek().kind !== "word") throw parser.unexpected("a type");
  const sizes = () =>
    parser.mark() === "(" ? `(${parser.bracketed(() => parser.separated(() => parser.next().value))})` : "";
  const name = parser.next().value + sizes();
  const rest = LONGER_TYPE_NAMES.find((words) => parser.accept(...words));
  return rest ? `${name} ${rest.join(" ")}${sizes()}` : name;
}

/** `INTERVAL '2' DAY`, `INTERVAL -2 DAYS`, `INTERVAL (n) DAY` or `INTERVAL '2 days'`. */
export function readInterval(parser: ExpressionReader): Syntax {
  const { at } = parser.next();
  const amount = parser.accept("-") ? operatorAt(at, "negate", [parser.primary()]) : parser.primary();
  if (grainNamed(parser.mark())) return { kind: "call", at, name: "interval", args: [readUnit(parser), amount] };
  const [, count, unit] = (amount.kind === "constant" && /^\s*(-?\d+)\s*([a-z]+)\s*$/i.exec(amount.value)) || [];
  if (!count || !unit) throw syntaxError("This interval cannot be read.", at, "Write it as INTERVAL '7' DAY.");
  return { kind: "call", at, name: "interval", args: [textAt(at, unit), textAt(at, count)] };
}

function readUnit(parser: ExpressionReader): Syntax {
  const { value, at } = parser.next();
  return textAt(at, value);
}

/** Reads on from the opening bracket. */
export function readCall(parser: ExpressionReader, written: string, at: number): Syntax {
  if (written === "cast" || written === "try_cast") {
    const operand = parser.expression();
    parser.expect("as");
    const typeName = readTypeName(parser);
    parser.expect(")");
    return { kind: "cast", at, operand, typeName, lenient: written === "try_cast" };
  }
  const distinct = !parser.accept("all") && parser.accept("distinct");
  const [name, args] = readArguments(parser, written);
  const ignoresInside = parser.accept("ignore", "nulls");
  parser.expect(")");
  if (parser.accept("within", "group", "(", "order", "by")) {
    args.unshift(parser.expression());
    parser.accept("asc");
    parser.expect(")");
  }
  const filter = parser.accept("filter", "(", "where") ? parser.expression() : undefined;
  if (filter) parser.expect(")");
  const ignoresNulls = ignoresInside || (!parser.accept("respect", "nulls") && parser.accept("ignore", "nulls"));
  const over = parser.accept("over") ? parser.window() : undefined;
  return { kind: "call", at, name, args, distinct, filter, ignoresNulls, over };
}

/** Forms with keywords between their arguments become calls of the function that takes them in a list. */
function readArguments(parser: ExpressionReader, name: string): [name: string, args: Syntax[]] {
  if (parser.mark() === ")" || (name === "count" && parser.accept("*"))) return [name, []];
  if (name === "trim") return readTrim(parser);
  if (name === "extract") {
    const unit = readUnit(parser);
    parser.expect("from");
    return ["date_part", [unit, parser.expression()]];
  }
  if (name === "position") {
    const piece = parser.operand();
    if (!parser.accept(",")) parser.expect("in");
    return ["strpos", [parser.expression(), piece]];
  }
  const args = parser.separated(() => parser.expression());
  if (name !== "substring") return [name, args];
  if (parser.accept("from")) args.push(parser.expression());
  if (args.length === 2 && parser.accept("for")) args.push(parser.expression());
  return [name, args];
}

function readTrim(parser: ExpressionReader): [string, Syntax[]] {
  const side = Object.keys(TRIMS).find((word) => parser.accept(word));
  const name = TRIMS[side ?? "both"] ?? "btrim";
  if (parser.accept("from")) return [name, [parser.expression()]];
  const first = parser.expression();
  if (parser.accept("from")) return [name, [parser.expression(), first]];
  return [side ? name : "trim", [first, ...(parser.accept(",") ? [parser.expression()] : [])]];
}
