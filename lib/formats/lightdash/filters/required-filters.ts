import { uniqueBy } from "../../../base/collections.ts";
import { foldName } from "../../../model/catalog.ts";
import type { Dataset } from "../../../model/definitions.ts";
import type { Findings } from "../findings.ts";
import type { Explore } from "../models/model.ts";
import { asFlag } from "../models/schemas.ts";
import type { SqlReader } from "../sql.ts";
import { filterOn } from "./filters.ts";

/** An entry that is not required is only a suggestion in Lightdash's own pages. Of two on one field, the first counts. */
export function requiredFiltersOf(
  { model, block }: Explore,
  ignoresCase: boolean,
  reader: SqlReader,
  findings: Findings,
): Dataset["requiredFilters"] {
  const filters = ["required_filters", "default_filters"].flatMap((key) =>
    block.get(key).items.flatMap(({ value, keys, place }) => {
      // Alone, `required` is the name of a dimension.
      const { required, ...rest } = keys.length > 1 ? (value as Record<string, unknown>) : { required: undefined };
      if (asFlag(required ?? key === "required_filters") === false) return [];
      const read = () => {
        const { dimension, sql } = filterOn(model, keys.length > 1 ? rest : value, ignoresCase);
        return { dimension, sql: reader.read(sql) };
      };
      return findings.attempt(read, place) ?? [];
    }),
  );
  return filters.length > 0 ? uniqueBy(filters, ({ dimension }) => foldName(dimension)) : undefined;
}
