import { isDeepStrictEqual } from "node:util";
import { unique } from "../../../base/collections.ts";
import { linkKey, primaryKeyOf } from "../../../formats/datajunction/datasets.ts";
import type { Link, NodeSpec } from "../../../formats/datajunction/schemas.ts";

export type Field = keyof NodeSpec;

/** One spelling for all the ways of saying the same, so that a node sent back as it was read is no change. */
export function normalForm(spec: NodeSpec): NodeSpec {
  const { name, node_type, kind: _kind, schema_, query, ...rest } = spec;
  const normal: NodeSpec = {
    name,
    node_type,
    ...rest,
    mode: spec.mode ?? "published",
    description: spec.description || undefined,
    schema: spec.schema ?? schema_,
    primary_key: primaryKeyOf(spec),
    unit: spec.unit === "unknown" ? undefined : spec.unit,
    columns: spec.columns?.map((column) =>
      withoutBlanks({ ...column, attributes: column.attributes?.filter((each) => each !== "primary_key") }),
    ),
    dimension_links: spec.dimension_links?.map(normalLink),
    query: query?.replace(/\r\n?/g, "\n").trimEnd(),
  };
  return withoutBlanks(normal);
}

function normalLink(link: Link): Link {
  if (link.type !== "join") return withoutBlanks(link);
  const { join_type = "left", join_cardinality = "many_to_one" } = link;
  return withoutBlanks({ ...link, join_type, join_cardinality });
}

function withoutBlanks<T extends object>(object: T): T {
  const isBlank = (value: unknown) => value === undefined || (Array.isArray(value) && value.length === 0);
  return Object.fromEntries(Object.entries(object).filter(([, value]) => !isBlank(value))) as T;
}

/** The fields in which two nodes differ. */
export function changedFields(before: NodeSpec, after: NodeSpec): Field[] {
  const [old, now] = [comparable(before), comparable(after)];
  const fields = unique([...Object.keys(old), ...Object.keys(now)]) as Field[];
  return fields.filter((field) => !isDeepStrictEqual(old[field], now[field]));
}

function comparable(spec: NodeSpec): Partial<Record<Field, unknown>> {
  const normal = normalForm(spec);
  return {
    ...normal,
    name: undefined,
    tags: new Set(normal.tags),
    owners: new Set(normal.owners),
    direction: normal.direction ?? "neutral",
    custom_metadata: normal.custom_metadata ?? {},
    dimension_links: new Map(normal.dimension_links?.map((link) => [linkKey(link), link])),
  };
}
