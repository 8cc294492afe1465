import { tableText } from "../../sql/tree.ts";
import type { Collector } from "../collector.ts";
import type { DbtTables } from "./tables.ts";

/** Passes on dbt-athena's `partitioned_by` for the models that are read. Iceberg's transforms, such as `day(ts)`, are no keys. */
export function readPartitions(tables: DbtTables, project: Collector): void {
  for (const [model, table] of tables.modelsRead()) {
    const keys = [model.setting("partitioned_by")].flat();
    const partitionedBy = keys.filter((key): key is string => typeof key === "string" && /^\w+$/.test(key));
    const place = (model.properties ?? model.owner?.config)?.place;
    if (partitionedBy.length === 0 || !place) continue;
    project.drafts.push({
      kind: "table",
      name: tableText(table),
      format: "dbt",
      place,
      definition: { table, partitionedBy, draft: true },
      locate: () => place,
    });
  }
}
