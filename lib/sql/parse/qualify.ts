// Trino has neither QUALIFY nor DISTINCT ON, so both are read as a filter on a subquery.
import { callAt, numberAt, operatorAt, type QuerySyntax, type SelectSyntax, type Syntax } from "./syntax.ts";

const MARK = "row qualifies";

/** The rows of `select` for which the condition holds, which may use windows and the names of the items. */
export function qualified(select: SelectSyntax, condition: Syntax): SelectSyntax {
  const { at } = condition;
  const items = [...select.items, { kind: "value", at, value: condition, alias: MARK, end: at } as const];
  const source: QuerySyntax = { kind: "query", at, with: [], body: { ...select, distinct: false, items }, orderBy: [] };
  return {
    kind: "select",
    at: select.at,
    distinct: select.distinct,
    items: [{ kind: "all", at, of: [], except: [MARK] }],
    from: { at, source },
    joins: [],
    where: { kind: "name", at, parts: [MARK] },
  };
}

/** The query, in which only the first row in its order is left of those with the same `distinctOn`. */
export function withDistinctOn(query: QuerySyntax): QuerySyntax {
  const { body, at } = query;
  if (body.kind !== "select" || !body.distinctOn) return query;
  // As in ORDER BY, a position or a bare name means an item first.
  const meant = (key: Syntax): Syntax => {
    const item =
      key.kind === "constant"
        ? body.items[Number(key.value) - 1]
        : body.items.find(
            (each) =>
              each.kind === "value" &&
              key.kind === "name" &&
              each.alias?.toLowerCase() === key.parts.join(".").toLowerCase(),
          );
    return item?.kind === "value"
      ? item.value
      : key.kind === "constant"
        ? { kind: "name", at: key.at, parts: [key.value] }
        : key;
  };
  const over = {
    partitionBy: body.distinctOn.map(meant),
    orderBy: query.orderBy.map((sort) => ({ ...sort, key: meant(sort.key) })),
  };
  const isFirst = operatorAt(at, "=", [{ ...callAt(at, "row_number", []), over }, numberAt(at, 1)]);
  const isPaged = query.limit !== undefined || query.offset !== undefined;
  return {
    ...query,
    body: qualified({ ...body, distinctOn: undefined }, isFirst),
    orderBy: isPaged ? query.orderBy : [],
  };
}
