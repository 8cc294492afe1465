import { Refusal } from "../../base/refusal.ts";
import type { Metric } from "../../model/definitions.ts";
import { FLAVOURS, type FlavourName } from "../../sql/flavours/flavours.ts";
import { type Token, tokenize } from "../../sql/parse/lexer.ts";
import { parseQuery } from "../../sql/parse/query-parser.ts";
import { commonFields } from "./common-fields.ts";
import type { NodeSpec } from "./schemas.ts";

export interface Surroundings {
  flavour: FlavourName;
  /** Whether the project has a node of exactly this name. */
  isNode(name: string): boolean;
}

/** A name without a namespace in FROM is looked for in the metric's own. */
export function metricOf(node: NodeSpec, { flavour, isNode }: Surroundings): Metric {
  const { sql, from, alias } = partsOfQuery(node.query ?? "", flavour);
  const { direction, unit, required_dimensions: requires } = node;
  const fields = { ...commonFields(node), direction, unit, sql };
  if (from === undefined) return { ...fields, type: "derived", requires };

  const isShort = !from.includes(".") && !isNode(from);
  const dataset = isShort ? node.name.replace(/[^.]*$/, () => from) : from;
  return {
    ...fields,
    type: "simple",
    dataset,
    alias: alias ?? (isShort ? from : undefined),
    requires: requires?.map((name) => (name.includes(".") ? name : `${dataset}.${name}`)),
  };
}

const IN_A_TRANSFORM = "Put it in a transform node, and select from that.";
const IN_THE_REQUEST = "A request says what to group by, how to order and how many rows to give.";

/** The one expression of a metric's query, and the node that it reads, if any. */
function partsOfQuery(text: string, flavour: FlavourName): { sql: string; from?: string; alias?: string } {
  const refuse = (message: string, offset: number, hint: string) =>
    new Refusal("invalid_metric_query", message, { text, offset, hint });
  const forbid = (clause: string, isPresent: unknown, hint: string): void => {
    if (isPresent)
      throw refuse(
        `A metric's query cannot have ${clause}.`,
        offsetOfClause(tokenize(text, FLAVOURS[flavour]), clause),
        hint,
      );
  };

  const { with: named, body, orderBy, limit, offset } = parseQuery(text, flavour);
  forbid("OFFSET", offset, IN_A_TRANSFORM);
  forbid("WITH", named.length > 0, IN_A_TRANSFORM);
  if (body.kind !== "select") {
    const what = body.kind === "set" ? body.operator.toUpperCase() : "brackets around it";
    throw refuse(`A metric's query is one SELECT, and cannot have ${what}.`, body.at, IN_A_TRANSFORM);
  }
  const { items, from, joins } = body;
  const [item, second] = items;
  forbid("DISTINCT", body.distinct, "Put DISTINCT inside the aggregate, as in COUNT(DISTINCT x).");
  if (second) {
    const message = `A metric selects one expression, and this selects ${items.length}.`;
    throw refuse(message, second.at, "Make a metric of each.");
  }
  if (item?.kind !== "value") throw refuse("A metric selects one expression, not *.", item?.at ?? 0, "Try COUNT(*).");
  if (from && ("kind" in from.source || from.columnNames))
    throw refuse("A metric selects from one node as it is, not from a subquery.", from.at, IN_A_TRANSFORM);
  if (joins[0]) {
    const hint = "Link the dimension and name its columns in full, or join in a transform node.";
    throw refuse("A metric selects from one node, and cannot have a JOIN.", joins[0].at, hint);
  }
  forbid("WHERE", body.where, "Put the condition inside the aggregate, as in SUM(CASE WHEN … THEN x END).");
  forbid("GROUP BY", body.groupBy, IN_THE_REQUEST);
  forbid("HAVING", body.having, "A request can filter on the metric.");
  forbid("ORDER BY", orderBy.length > 0, IN_THE_REQUEST);
  forbid("LIMIT", limit !== undefined, IN_THE_REQUEST);
  return {
    sql: text.slice(item.at, item.end).trimEnd(),
    from: from && !("kind" in from.source) ? from.source.join(".") : undefined,
    alias: from?.alias,
  };
}

/** The syntax tree keeps no keywords, so the clause's first word is looked for outside all brackets. */
function offsetOfClause(tokens: readonly Token[], clause: string): number {
  const [keyword] = clause.split(" ");
  let depth = 0;
  const found = tokens.find(({ kind, value }, index) => {
    if (kind === "symbol") depth += Number(value === "(") - Number(value === ")");
    return depth === 0 && kind === "word" && value.toUpperCase() === keyword && tokens[index - 1]?.value !== ".";
  });
  return found?.at ?? 0;
}
