// What reaches into arrays, structs and JSON.
import { syntaxError } from "./lexer.ts";
import { callAt, numberAt, operatorAt, type Syntax, textAt } from "./syntax.ts";
import type { ExpressionReader } from "./token-reader.ts";

/** Reads on from the `[` of a list of items. */
export function readArray(parser: ExpressionReader, at: number): Syntax {
  const items = parser.mark() === "]" ? [] : parser.separated(() => parser.expression());
  parser.expect("]");
  return operatorAt(at, "array", items);
}

/** Reads on from the `[` after a value. BigQuery says in a word whether it counts from 0 or from 1. */
export function readSubscript(parser: ExpressionReader, value: Syntax, at: number): Syntax {
  const word = parser.flavour.name === "bigquery" && parser.mark(1) === "(" ? parser.mark() : "";
  const [, counting] = /^(?:safe_)?(offset|ordinal)$/.exec(word) ?? [];
  if (counting) parser.next();
  const written = parser.expression();
  parser.expect("]");
  const first = counting === "ordinal" ? 1 : 0;
  if (counting && value.kind === "call" && value.name === "approx_quantiles") {
    const [subject, parts] = value.args;
    if (!subject || parts?.kind !== "constant" || written.kind !== "constant")
      throw syntaxError("APPROX_QUANTILES needs a constant number of parts, and a constant subscript.", at);
    const fraction = (Number(written.value) - first) / Number(parts.value);
    return { ...value, name: "approx_percentile", ignoresNulls: false, args: [subject, numberAt(at, fraction)] };
  }
  return operatorAt(at, "[]", [value, first ? operatorAt(at, "-", [written, numberAt(at, 1)]) : written]);
}

/** Reads on from the colon of Snowflake's and Databricks's `value:a.b[0]`, and gives its steps as arguments. */
export function readJsonPath(parser: ExpressionReader, value: Syntax, at: number): Syntax {
  const key = () => textAt(parser.peek().at, parser.identifier());
  const steps = parser.mark() === "[" ? [] : [key()];
  for (;;) {
    if (parser.accept(".") || parser.accept(":")) steps.push(key());
    else if (parser.accept("[")) {
      steps.push(parser.primary());
      parser.expect("]");
    } else return operatorAt(at, ":", [value, ...steps]);
  }
}

/**
 * BigQuery's `(SELECT value FROM UNNEST(array) AS item WHERE condition)`, as the functions of arrays that it stands
 * for. It reads no table, so unlike other subqueries it may stand in any expression. Undefined for any other subquery.
 */
export function readOverItems(parser: ExpressionReader, use: "value" | "exists"): Syntax | undefined {
  if (parser.flavour.name !== "bigquery") return undefined;
  const { at } = parser.peek();
  return parser.trying(() => {
    parser.expect("(", "select");
    const selected = use === "exists" && parser.accept("*") ? numberAt(at, 1) : parser.expression();
    parser.expect("from", "unnest");
    const list = parser.bracketed(() => parser.expression());
    const isNamed = parser.accept("as") || !["where", "limit", ")"].includes(parser.mark());
    const parameters = [isNamed ? parser.identifier() : "item"];
    const each = (body: Syntax): Syntax => ({ kind: "lambda", at, parameters, body, opensFields: true });
    const items = parser.accept("where") ? callAt(at, "filter", [list, each(parser.expression())]) : list;
    if (parser.accept("limit") && parser.next().value !== "1") return undefined;
    parser.expect(")");
    const count = callAt(at, "coalesce", [callAt(at, "cardinality", [items]), numberAt(at, 0)]);
    if (use === "exists") return operatorAt(at, ">", [count, numberAt(at, 0)]);
    if (selected.kind === "call" && selected.name === "count" && selected.args.length === 0) return count;
    return callAt(at, "element_at", [callAt(at, "transform", [items, each(selected)]), numberAt(at, 1)]);
  });
}
