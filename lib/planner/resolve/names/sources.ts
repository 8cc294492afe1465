import type { Catalog } from "../../../model/catalog.ts";
import { rowsOf } from "../datasets/dataset-rows.ts";
import { lookUp, perCatalog } from "../datasets/lookup.ts";
import { Source } from "../datasets/source.ts";
import { resolveInRow, resolveLocally } from "./in-definitions.ts";

export const sourceNamed: (catalog: Catalog, name: string) => Source = perCatalog(
  (catalog, name) =>
    new Source(catalog, lookUp(catalog, "dataset", name), rowsOf(catalog, name), {
      sourceNamed,
      resolveInRow,
      resolveLocally,
    }),
);
