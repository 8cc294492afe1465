import { uniqueBy } from "../../base/collections.ts";
import { attempt, Refusal } from "../../base/refusal.ts";
import { foldName } from "../../model/catalog.ts";
import type { Dataset } from "../../model/definitions.ts";
import type { TableLayout } from "../../model/tables.ts";
import { namesReadBy } from "../../sql/parse/query-parser.ts";
import { isTemporal, typeNamed } from "../../sql/types.ts";
import { datasetOf } from "./datasets.ts";
import type { Surroundings } from "./metrics.ts";
import type { NodeSpec } from "./schemas.ts";

/** The sources that the node reads as `source.<catalog>.<schema>.<table>`, which DataJunction registers by itself. */
export function impliedSources({ query }: NodeSpec, { flavour, isNode }: Surroundings): Dataset[] {
  const names = query && /source\W/i.test(query) ? attempt(() => namesReadBy(query, flavour)) : [];
  const sources = (names instanceof Refusal ? [] : names).flatMap((parts): Dataset[] => {
    const [root = "", catalog, schema, table, surplus] = parts;
    const name = parts.join(".");
    if (foldName(root) !== "source" || table === undefined || surplus !== undefined || isNode(name)) return [];
    // It is a draft because another project may have the node. If none has, what reads it reports its fault.
    return [{ ...datasetOf({ name, node_type: "source", catalog, schema, table }), draft: true }];
  });
  return uniqueBy(sources, ({ name }) => foldName(name));
}

/** A source's temporal partition, if one column of text or numbers holds it and its `format` says how. */
export function layoutOf({ columns = [] }: NodeSpec, { table }: Dataset): TableLayout | undefined {
  const [key, ...others] = columns.filter(({ partition }) => partition?.type === "temporal");
  const format = key?.partition?.format;
  if (!table || !key || !format || others.length > 0 || isTemporal(typeNamed(key.type ?? ""))) return undefined;
  return { table, partitions: { columns: { [key.name]: format } }, draft: true };
}
