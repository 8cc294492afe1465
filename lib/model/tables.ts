import * as z from "zod";
import { documented, draft, name, span, sqlText, table } from "./definitions.ts";

const partitions = z.strictObject({
  time: sqlText
    .optional()
    .describe("The column, or SQL over columns, that the partitions follow. Default: the only partition column"),
  columns: z
    .record(name, z.string().min(1).max(100))
    .optional()
    .describe("Each partition column with its format, such as { dt: yyyy-MM-dd } or { year: yyyy, month: MM }"),
  lateBy: span.optional().describe("A row may be filed this long after its time"),
  earlyBy: span.optional().describe("A row may be filed this long before its time"),
  timeZone: z.string().max(64).optional().describe("The zone whose clocks name the partitions. Default: UTC"),
});

/** How a table is laid out. It changes what a query reads, and never its rows. */
export const tableLayout = z.strictObject({
  table,
  partitions: partitions.optional(),
  partitionedBy: z.array(name).optional().describe("Its partition keys, where the engine does not report them"),
  requireTimeRange: z.boolean().optional().describe("Refuses a request that would read it from its beginning"),
  draft,
  ...documented,
});

export type Partitions = z.output<typeof partitions>;
export type TableLayout = z.output<typeof tableLayout>;
