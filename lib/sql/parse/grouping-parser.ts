import { Refusal } from "../../base/refusal.ts";
import type { SelectSyntax, Syntax } from "./syntax.ts";
import type { ExpressionReader } from "./token-reader.ts";

/** Each is a list of keys. */
type Sets = readonly (readonly Syntax[])[];

/** Trino's own limit. */
const MOST_SETS = 2048;

/** What follows GROUP BY. ROLLUP, CUBE and their products are spelled out as sets. */
export function readGroupBy(parser: ExpressionReader): Pick<SelectSyntax, "groupBy" | "groupingSets"> {
  if (parser.accept("all") && !startsKey(parser)) return { groupBy: "all" };
  const isDistinct = parser.accept("distinct");
  const elements = parser.separated(() => readElement(parser));
  const suffix = (["rollup", "cube"] as const).find((word) => parser.accept("with", word));
  const sets = suffix
    ? expand(parser, suffix, elements.flat())
    : elements.reduce((before, next) => product(parser, before, next));
  const groupBy = [...new Set(sets.flat())];
  if (sets.length === 1 && groupBy.length > 0) return { groupBy };
  const groupingSets = sets.map((set) => set.map((key) => groupBy.indexOf(key)));
  return { groupBy, groupingSets: { sets: groupingSets, isDistinct } };
}

const ENDS_GROUP_BY = new Set(") ; having window qualify order limit offset fetch union intersect except".split(" "));
const startsKey = (parser: ExpressionReader) => parser.peek().kind !== "end" && !ENDS_GROUP_BY.has(parser.mark());

function readElement(parser: ExpressionReader): Sets {
  if (parser.accept("grouping", "sets"))
    return parser.bracketed(() => parser.separated(() => parser.nested(() => readElement(parser)))).flat();
  const word = (["rollup", "cube"] as const).find((each) => parser.accept(each, "("));
  if (!word) return [readKeys(parser)];
  const units = parser.separated(() => readKeys(parser));
  parser.expect(")");
  return expand(parser, word, units);
}

/** One key, or a list of them in brackets. */
function readKeys(parser: ExpressionReader): readonly Syntax[] {
  if (parser.accept("(", ")")) return [];
  const key = parser.expression();
  return key.kind === "operator" && key.operator === "tuple" ? key.args : [key];
}

function expand(parser: ExpressionReader, word: "rollup" | "cube", units: Sets): Sets {
  if (word === "cube") return units.reduce<Sets>((sets, unit) => product(parser, sets, [unit, []]), [[]]);
  checkCount(parser, units.length + 1);
  return [...units.map((_, dropped) => units.slice(0, units.length - dropped).flat()), []];
}

function product(parser: ExpressionReader, left: Sets, right: Sets): Sets {
  checkCount(parser, left.length * right.length);
  return left.flatMap((before) => right.map((after) => [...before, ...after]));
}

function checkCount(parser: ExpressionReader, count: number): void {
  if (count <= MOST_SETS) return;
  throw new Refusal("limit_exceeded", `A query may have ${MOST_SETS} grouping sets.`, { offset: parser.peek().at });
}
