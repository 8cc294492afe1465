import type { FromSyntax, JoinSyntax, Syntax, UnnestSyntax } from "./syntax.ts";
import type { ExpressionReader } from "./token-reader.ts";

/** A relation's alias, and the names of its columns. */
type Naming = () => Pick<FromSyntax, "alias" | "columnNames">;

/** `UNNEST(…)` in a FROM clause, or Snowflake's `FLATTEN(…)`; undefined if neither comes next. */
export function readUnnest(parser: ExpressionReader, naming: Naming): FromSyntax | undefined {
  const { at } = parser.peek();
  if (parser.flavour.name === "snowflake" && parser.accept("flatten", "(")) {
    parser.accept("input", "=", ">");
    const source: UnnestSyntax = { kind: "unnest", values: [parser.expression()], countsFrom: 0 };
    parser.expect(")");
    return { at, source, alias: naming().alias, columnNames: ["value", "index"] };
  }
  if (parser.mark(1) !== "(" || !parser.accept("unnest")) return undefined;
  const values = parser.bracketed(() => parser.separated(() => parser.expression()));
  const countsFrom = parser.accept("with", "ordinality") ? 1 : undefined;
  const { alias, columnNames } = parser.mark() === "with" ? ({} as ReturnType<Naming>) : naming();
  if (!parser.accept("with", "offset"))
    return { at, source: { kind: "unnest", values, countsFrom }, alias, columnNames };
  const source: UnnestSyntax = { kind: "unnest", values, countsFrom: 0, positionName: naming().alias ?? "offset" };
  return { at, source, alias };
}

/** Spark's `LATERAL VIEW [OUTER] explode(…) alias AS names`; undefined if that does not come next. */
export function readLateralView(parser: ExpressionReader): JoinSyntax | undefined {
  const { at } = parser.peek();
  if (!parser.accept("lateral", "view")) return undefined;
  const isMarkedOuter = parser.accept("outer");
  const [, numbered, outer] = /^(pos)?explode(_outer)?$/.exec(parser.mark()) ?? [undefined, undefined, null];
  if (outer === null) throw parser.unexpected("EXPLODE or POSEXPLODE");
  parser.next();
  const values = [parser.bracketed(() => parser.expression())];
  const alias = parser.mark() === "as" ? undefined : parser.identifier();
  parser.expect("as");
  const names = parser.separated(() => parser.identifier());
  const source: UnnestSyntax = { kind: "unnest", values, countsFrom: numbered ? 0 : undefined };
  const columnNames = numbered ? [...names.slice(1), ...names.slice(0, 1)] : names;
  const on: Syntax = { kind: "constant", at, type: "boolean", value: "true" };
  return { at, source, alias, columnNames, ...(isMarkedOuter || outer ? { type: "left", on } : { type: "cross" }) };
}
