import { required } from "../../../base/collections.ts";
import { detailing, Refusal } from "../../../base/refusal.ts";
import { foldName } from "../../../model/catalog.ts";
import type { ColumnKind, FactTable } from "../../../model/facts.ts";
import { cast } from "../../../sql/coerce.ts";
import { FLAVOURS } from "../../../sql/flavours/flavours.ts";
import { jsonOperator } from "../../../sql/functions/json.ts";
import { text } from "../../../sql/literals.ts";
import type { Expr } from "../../../sql/tree.ts";
import { isNumeric, isTemporal } from "../../../sql/types.ts";
import type { Source } from "../datasets/source.ts";

/** A column of a fact table, or a field of one that holds JSON. */
export interface FactColumn {
  readonly value: Expr;
  /** A JSON field that has no stated kind is text, but may stand for a number. */
  readonly mayBeNumber: boolean;
}

/** An experiment reads the dataset's query and nothing else of it, so nothing else may choose its rows. */
export function factTableOf({ name, definition }: Source): FactTable {
  const { factTable, query, queryReads, time, filter, joins = [] } = definition;
  if (factTable && query && queryReads === "tables" && time && !filter && joins.length === 0) return factTable;
  throw new Refusal("invalid_value", `The dataset "${name}" is not a fact table.`, {
    text: name,
    hint: "One has a factTable, a query with queryReads: tables, and a time. It has no filter and no joins.",
  });
}

export function factColumn(source: Source, name: string): FactColumn {
  const kinds = Object.entries(factTableOf(source).kinds ?? {});
  const [, kind] = kinds.find(([column]) => foldName(column) === foldName(name)) ?? [];
  const [json = "", ...path] = source.dimensions.has(foldName(name)) ? [name] : name.split(".");
  const element = source.dimensions.get(foldName(json));
  const stored = element ? source.value(element) : detailing({ text: name }, () => source.column(json));
  const value = path.reduce(
    (within, key, at) => jsonOperator(at < path.length - 1 ? "->" : "->>", within, text(key), FLAVOURS.postgres),
    stored,
  );
  return { value: readAs(kind, value), mayBeNumber: path.length > 0 && kind === undefined };
}

/** Text that is no number counts as a missing value. */
export const asNumber = (value: Expr): Expr =>
  isNumeric(value.type) ? value : cast(value, "double", { lenient: true });

function readAs(kind: ColumnKind | undefined, value: Expr): Expr {
  switch (kind) {
    case "number":
      return value.type === "boolean" ? cast(value, "bigint") : asNumber(value);
    case "string":
      return cast(value, "varchar");
    case "boolean":
      return cast(value, "boolean", { lenient: true });
    case "date":
      return isTemporal(value.type) ? value : cast(value, "timestamp");
    default:
      return value;
  }
}

export const timeOfRow = (source: Source): Expr => source.value(required(source.defaultTime()));
