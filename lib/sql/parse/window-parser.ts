import { number } from "../literals.ts";
import type { Bound } from "../tree.ts";
import type { SortSyntax, WindowSyntax } from "./syntax.ts";
import type { ExpressionReader } from "./token-reader.ts";

export function readOrderBy(parser: ExpressionReader): SortSyntax[] {
  const sort = (): SortSyntax => {
    const key = parser.expression();
    const descending = !parser.accept("asc") && parser.accept("desc");
    const nullsFirst = parser.accept("nulls", "first") || (parser.accept("nulls", "last") ? false : undefined);
    return { key, descending, nullsFirst };
  };
  return parser.accept("order", "by") ? parser.separated(sort) : [];
}

/** What stands between the brackets of OVER. */
export function readWindow(parser: ExpressionReader): WindowSyntax {
  const partitionBy = parser.accept("partition", "by") ? parser.separated(() => parser.expression()) : [];
  const orderBy = readOrderBy(parser);
  const unit = parser.accept("rows") ? "rows" : parser.accept("range") ? "range" : undefined;
  if (!unit) return { partitionBy, orderBy };
  const hasEnd = parser.accept("between");
  const from = readBound(parser, "preceding");
  if (hasEnd) parser.expect("and");
  return { partitionBy, orderBy, frame: { unit, from, to: hasEnd ? readBound(parser, "following") : "current" } };
}

function readBound(parser: ExpressionReader, outwards: "preceding" | "following"): Bound {
  if (parser.accept("unbounded", outwards)) return "unbounded";
  if (parser.accept("current", "row")) return "current";
  if (parser.peek().kind !== "number") {
    throw parser.unexpected(`a number, CURRENT ROW or UNBOUNDED ${outwards.toUpperCase()}`);
  }
  const distance = number(parser.next().value);
  if (parser.accept("preceding")) return { preceding: distance };
  parser.expect("following");
  return { following: distance };
}
