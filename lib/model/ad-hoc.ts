import * as z from "zod";
import { GRAINS } from "../base/grains.ts";
import { SPAN } from "./spans.ts";
import { display } from "./value-settings.ts";

// What a request may define for itself. The metrics are spelled as in a native file, less what only a catalog needs.

export const fieldName = z.string().min(1).max(1000);
export const span = z.string().regex(SPAN, 'Expected a count and a grain, such as "7 days"');
export const shownAs = {
  label: z.string().optional(),
  description: z.string().optional(),
  display: display.optional(),
};

const sql = z.string().min(1);
const grain = z.enum(GRAINS);
const filter = z.union([sql, z.array(sql)]).describe("Predicates over dimensions, all of which must hold");

const input = z.union([
  fieldName,
  z.strictObject({
    metric: fieldName,
    alias: fieldName.optional(),
    filter: filter.optional(),
    offset: span.optional().describe("The value this long before"),
    offsetToGrain: grain.optional().describe("The value at the start of this period"),
    within: z.array(fieldName).optional().describe("The value over all the groups that agree in these group-bys"),
    through: fieldName.optional().describe("In an explore: the alias of the join that it is read through"),
    fillNullsWith: z.union([z.number(), z.string(), z.boolean()]).optional(),
    joinToTimeSpine: z.boolean().optional(),
  }),
]);

const anyFormula = { name: fieldName, filter: filter.optional(), grain: grain.optional(), ...shownAs };

export const adHocFormulas = [
  z.strictObject({
    ...anyFormula,
    type: z.literal("derived"),
    sql,
    inputs: z.array(input).min(1).optional().describe("Default: the metrics that sql names"),
  }),
  z.strictObject({ ...anyFormula, type: z.literal("ratio"), numerator: input, denominator: input }),
  z.strictObject({
    ...anyFormula,
    type: z.literal("cumulative"),
    input,
    window: span.optional(),
    grainToDate: fieldName.optional().describe("The grain, fiscal period or custom grain at which it starts again"),
    periodAgg: z.enum(["first", "last", "average"]).optional().describe("Default: first"),
  }),
] as const;

export const adHocDimension = z.strictObject({
  name: fieldName,
  sql: sql.describe("An expression over dimensions, and over the ad-hoc dimensions before it"),
  ...shownAs,
});

/** A metric that a request makes of other metrics. */
export type AdHocFormula = z.output<(typeof adHocFormulas)[number]>;
export type AdHocDimension = z.output<typeof adHocDimension>;
export type AdHocInput = z.output<typeof input>;
