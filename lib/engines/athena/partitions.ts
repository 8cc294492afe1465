import type { TableMetadata } from "@aws-sdk/client-athena";
import type { Table } from "../../model/catalog.ts";

/** A table's partition keys, with the formats of its projection. Those of views and Iceberg tables are not reported. */
export function partitionKeysIn(table: TableMetadata | undefined): Pick<Table, "partitionKeys"> {
  const { PartitionKeys: keys = [], Parameters: given = {}, TableType } = table ?? {};
  const parameters = new Map(Object.entries(given).map(([key, value]) => [key.toLowerCase(), value.trim()]));
  const isHive = TableType === "EXTERNAL_TABLE" && !parameters.has("table_type");
  if (keys.length === 0 && !isHive) return {};
  const isProjected = parameters.get("projection.enabled")?.toLowerCase() === "true";
  const partitionKeys = keys.map(({ Name: name = "" }) => {
    const setting = (key: string) => parameters.get(`projection.${name.toLowerCase()}.${key}`);
    const type = isProjected ? setting("type")?.toLowerCase() : undefined;
    if (type === "date") return { name, format: setting("format") };
    return type === "integer" ? { name, digits: Number(setting("digits") ?? 1) } : { name };
  });
  return { partitionKeys };
}
