import * as z from "zod";
import { attributes } from "./callers.ts";
import { documented, name, sqlText, table } from "./definitions.ts";

export const policy = z
  .strictObject({
    name,
    table: table.optional().describe("The table that it guards, whatever reads it"),
    dataset: name.optional().describe("In place of table: the table of this dataset"),
    rows: sqlText.optional().describe("A predicate over the table's columns and the caller's attributes"),
    fields: z
      .array(name)
      .min(1)
      .optional()
      .describe("Columns that cannot be read. A dataset's dimension or entity stands for those that it reads"),
    dimensions: z
      .array(name)
      .min(1)
      .optional()
      .describe("Dimensions that cannot be read, nor those of their columns that no other dimension of it shows"),
    metrics: z.array(name).min(1).optional().describe("Metrics that cannot be asked for, alone or inside others"),
    unless: attributes
      .refine((wanted) => Object.keys(wanted).length > 0, "Name at least one attribute")
      .optional()
      .describe("It does not apply to a caller who has, for each of these attributes, one of its values"),
    unlessAny: attributes
      .refine((wanted) => Object.keys(wanted).length > 0, "Name at least one attribute")
      .optional()
      .describe("It does not apply to a caller who has, for any of these attributes, one of its values"),
    hide: z
      .boolean()
      .optional()
      .describe("Also leaves the metrics and dimensions that it refuses out of lists and hints"),
    ...documented,
  })
  .refine(({ dataset, dimensions }) => dataset !== undefined || !dimensions, "Dimensions need their dataset")
  .refine(({ table, dataset }) => table === undefined || dataset === undefined, "Give table or dataset, not both")
  .refine(
    ({ table, dataset, rows, fields, metrics }) => table ?? dataset ?? (metrics && rows === undefined && !fields),
    "Name the table or dataset that it guards",
  )
  .refine(
    ({ table, dataset, rows, fields, dimensions, metrics }) =>
      !(metrics && (table ?? dataset)) || (rows ?? fields ?? dimensions),
    "With metrics alone, it takes no table or dataset",
  );

/** The code of a diagnostic for a file whose policies could not be read. No deployment may have one. */
export const UNREAD_POLICIES = "unread_policies";

export type Policy = z.output<typeof policy> & {
  /**
   * Set by a reader for a rule that stands in a model's own file. It comes and goes with that file, whoever deploys it.
   * If it is invalid the deployment goes on, and it closes its table.
   */
  draft?: true;
};
