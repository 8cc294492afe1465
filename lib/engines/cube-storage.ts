import { digest } from "../base/digest.ts";
import { quoteIdentifier } from "../sql/print/identifiers.ts";
import type { TableName } from "../sql/tree.ts";

/** The one schema in which an engine may write. Tables are only ever created whole, and dropped. */
export interface CubeStorage {
  readonly schema: Omit<TableName, "name">;
  /** Stands for the data that the engine reads: the warehouse, or the folder. It stays the same as that data grows. */
  readonly source: string;
  /** The longest that a query can take from being compiled to its end. */
  readonly longestQueryMs: number;
  /** These start an execution, as `Engine.start` does. */
  create(table: string, select: string, token: string): Promise<string>;
  drop(table: string, token: string): Promise<string>;
}

interface StorageOptions extends Pick<CubeStorage, "schema" | "source" | "longestQueryMs"> {
  start(sql: string, token: string): Promise<string>;
  /** What stands between the name of a new table and its AS. */
  properties?(table: string): string;
}

export function cubeStorage({ schema, source, longestQueryMs, start, properties }: StorageOptions): CubeStorage {
  const qualified = (table: string) =>
    [schema.catalog, schema.schema, table].flatMap((part) => (part ? [quoteIdentifier(part)] : [])).join(".");
  return {
    schema,
    source: digest(source),
    longestQueryMs,
    create: (table, select, token) =>
      start(`CREATE TABLE ${qualified(table)}${properties?.(table) ?? ""} AS\n${select}`, token),
    drop: (table, token) => start(`DROP TABLE IF EXISTS ${qualified(table)}`, token),
  };
}

export const NO_CUBE_STORAGE = "the engine has been given no schema for cubes";
