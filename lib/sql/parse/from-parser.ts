import { Refusal } from "../../base/refusal.ts";
import { syntaxError } from "./lexer.ts";
import type { FromSyntax, JoinSyntax } from "./syntax.ts";
import type { ExpressionReader } from "./token-reader.ts";
import { readLateralView, readUnnest } from "./unnest-parser.ts";

/** What the reader of a FROM clause needs of the query parser. */
export interface RelationReader extends ExpressionReader {
  /** Whether UNNEST and LATERAL are read. */
  readonly takesLateral: boolean;
  rowSource(): FromSyntax["source"];
  alias(): string | undefined;
  columnNames(): string[] | undefined;
  unsupported(): Refusal;
}

/** Whether brackets come next that hold joins, not a query. */
const startsJoins = (parser: RelationReader) =>
  parser.mark() === "(" &&
  ["word", "name"].includes(parser.peek(1).kind) &&
  !["select", "with", "values"].includes(parser.mark(1));

export function readFrom(parser: RelationReader): { from: FromSyntax; joins: JoinSyntax[] } {
  // Joins go from left to right anyway, so brackets around the first ones change nothing.
  const { from, joins } = startsJoins(parser)
    ? parser.bracketed(() => parser.nested(() => readFrom(parser)))
    : { from: readRelation(parser), joins: [] as JoinSyntax[] };
  for (let afterComma = false; ; ) {
    const { at } = parser.peek();
    afterComma ||= parser.mark() === ",";
    const join = (parser.takesLateral && readLateralView(parser)) || readJoin(parser);
    if (!join) return { from, joins };
    // Engines disagree on whether the tables before the comma are on the join's left side.
    if (afterComma && (join.type === "right" || join.type === "full"))
      throw syntaxError(
        `A ${join.type.toUpperCase()} JOIN after a comma is ambiguous.`,
        at,
        "Write CROSS JOIN for the comma.",
      );
    joins.push(join);
  }
}

function readRelation(parser: RelationReader): FromSyntax {
  const { at } = parser.peek();
  if (!parser.takesLateral && ["lateral", "unnest"].includes(parser.mark())) throw parser.unsupported();
  const isLateral = parser.accept("lateral");
  const naming = () => {
    const alias = parser.alias();
    return { alias, columnNames: alias === undefined ? undefined : parser.columnNames() };
  };
  const unnest = readUnnest(parser, naming);
  if (unnest) return unnest;
  if (startsJoins(parser))
    throw new Refusal("unsupported", "Only the first joins of a query may be in brackets.", {
      offset: at,
      hint: "Use a subquery.",
    });
  if (parser.peek().kind === "word" && parser.mark(1) === "(" && parser.mark() !== "values") throw parser.unsupported();
  return { at, isLateral, source: parser.rowSource(), ...naming() };
}

function readJoinType(parser: RelationReader): JoinSyntax["type"] | undefined {
  if (parser.accept(",") || parser.accept("cross", "join")) return "cross";
  if (parser.accept("join") || parser.accept("inner", "join")) return "inner";
  const filtering = (["semi", "anti"] as const).find(
    (word) => parser.accept(word, "join") || parser.accept("left", word, "join"),
  );
  if (filtering) return filtering;
  const side = (["left", "right", "full"] as const).find((word) => parser.accept(word));
  if (!side) return undefined;
  parser.accept("outer");
  parser.expect("join");
  return side;
}

function readJoin(parser: RelationReader): JoinSyntax | undefined {
  const type = readJoinType(parser);
  if (!type) return undefined;
  const from = readRelation(parser);
  const isUnnest = "kind" in from.source && from.source.kind === "unnest";
  if (type === "cross" || (isUnnest && parser.mark() !== "on")) return { ...from, type };
  if (parser.accept("using"))
    return { ...from, type, using: parser.bracketed(() => parser.separated(() => parser.identifier())) };
  parser.expect("on");
  return { ...from, type, on: parser.expression() };
}
