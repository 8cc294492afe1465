import * as z from "zod";
import { compareText, uniqueBy } from "../../../base/collections.ts";

const partitionValue = z.array(z.union([z.string(), z.number()])).optional();

/** Where a job says that it stored a node's rows. It is kept and shown, and no query reads from there. */
export const availability = z.looseObject({
  catalog: z.string(),
  schema_: z.string().optional(),
  table: z.string(),
  valid_through_ts: z.number(),
  min_temporal_partition: partitionValue,
  max_temporal_partition: partitionValue,
  partitions: z.array(z.unknown()).optional(),
});

export type Availability = z.output<typeof availability>;
type PartitionValue = z.output<typeof partitionValue>;

/** A post for the same table widens the ranges; one for another table replaces them. */
export function widened(old: Availability | undefined, posted: Availability): Availability {
  if (old?.catalog !== posted.catalog || old.schema_ !== posted.schema_ || old.table !== posted.table) return posted;
  const inOrder = (...values: PartitionValue[]) => values.filter((value) => value?.length).sort(comparePartitions);
  return {
    ...posted,
    valid_through_ts: Math.max(old.valid_through_ts, posted.valid_through_ts),
    min_temporal_partition: inOrder(old.min_temporal_partition, posted.min_temporal_partition).at(0),
    max_temporal_partition: inOrder(old.max_temporal_partition, posted.max_temporal_partition).at(-1),
    partitions: uniqueBy([...(old.partitions ?? []), ...(posted.partitions ?? [])], (each) => JSON.stringify(each)),
  };
}

/** Part by part, and as numbers where both are, so that month 9 comes before month 10. */
function comparePartitions(a: PartitionValue = [], b: PartitionValue = []): number {
  const orders = a.map((part, index) => Number(part) - Number(b[index]) || compareText(`${part}`, `${b[index] ?? ""}`));
  return orders.find((order) => order !== 0) ?? a.length - b.length;
}
