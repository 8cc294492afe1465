import { listed, Refusal } from "../base/refusal.ts";
import { type TableName, tableText } from "../sql/tree.ts";
import type { Table } from "./catalog.ts";

/** Somewhere that a table may be. Without a schema, it is each of the schemas that the engine searches. */
export interface TablePlace {
  readonly name: TableName;
  /** Which of those schemas count. Default: all. */
  readonly fits?: (schema: string) => boolean;
  /** Why taking a table from here is a guess. */
  readonly doubt?: string;
  /** It is no guess if no other place has such a table. */
  readonly isSureIfAlone?: boolean;
}

/** How to find a table whose full name the files do not give, such as that of a dbt model. */
export interface TableSearch {
  /** For messages, such as `the dbt model "orders"`. */
  readonly subject: string;
  /** The first that has a table wins. */
  readonly places: readonly TablePlace[];
  /** Whose table this is, if another's. Only a place that names its schema and has no doubt can then take it. */
  readonly rulesOut?: (table: TableName) => string | undefined;
  /** What the files say of it, for work without a warehouse. */
  readonly declared?: Table & { readonly isComplete: boolean };
}

/** The code of the warning that a project was checked without its tables. */
export const UNCHECKED_TABLES = "unchecked_tables";

/** A table that a project reads. */
export interface WantedTable extends TableName {
  readonly search?: TableSearch;
}

/** An engine's answer for a name that several of its schemas have. */
export class AmbiguousTable extends Refusal {
  constructor(
    { name }: TableName,
    readonly namesakes: readonly TableName[],
  ) {
    super("ambiguous_table", `The table "${name}" could be ${listed(namesakes.map(tableText))}.`, {
      text: name,
      hint: "Name its schema, or set defaultSchema under settings in a native file.",
    });
  }
}
