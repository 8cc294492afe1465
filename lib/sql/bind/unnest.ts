import { required } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import { column, plus } from "../build.ts";
import { typeError } from "../coerce.ts";
import { type Flavour, TRINO_FAMILY } from "../flavours/flavours.ts";
import { array, element, field } from "../functions/nested/access.ts";
import { mapped } from "../functions/nested/arrays.ts";
import { keysOf, valuesOf } from "../functions/nested/maps.ts";
import { integer } from "../literals.ts";
import type { FromSyntax, UnnestSyntax } from "../parse/syntax.ts";
import { describeType, fieldsOf, isArray, isMap, itemOf } from "../shapes.ts";
import type { Expr, SelectItem, Unnest } from "../tree.ts";
import { isOpen } from "../types.ts";

/** The relation for an UNNEST of these values, and the columns that the query sees of it. */
export function bindUnnest(
  values: readonly Expr[],
  { countsFrom, positionName }: UnnestSyntax,
  { alias: given, columnNames }: Pick<FromSyntax, "alias" | "columnNames">,
  alias: string,
  flavour: Flavour,
): { relation: Unnest; items: SelectItem[] } {
  const names = columnNames?.slice(0, countsFrom === undefined ? undefined : -1);
  // Without column types, two names for one value can only be meant for a map.
  const mustBeMap = (value: Expr) => !value.shape && values.length === 1 && names?.length === 2;
  const lists = values.flatMap((value) => {
    if (isMap(value) || mustBeMap(value)) return [keysOf(value), valuesOf(value)];
    if (isArray(value) || (isOpen(value.type) && !value.shape)) return [value];
    throw typeError(
      `UNNEST needs an array or a map, but gets a ${describeType(value)}.`,
      "Use split, or cast JSON to an array.",
    );
  });
  // Trino spreads a row over several columns and Athena does not, so a row travels alone in an array.
  const isBoxed = (list: Expr) => fieldsOf(itemOf(list)) !== undefined;
  const arrays = lists.map((list) => (isBoxed(list) ? mapped(list, (item) => array(item)) : list));
  const columns = arrays.map((list, index) => column(`item_${index + 1}`, itemOf(list), alias));
  const whole = columns.map((read, index) => ({
    name: given ?? "unnest",
    expr: isBoxed(required(lists[index])) ? element(read, integer(1)) : read,
  }));
  const spread = whole.flatMap(
    (item) =>
      fieldsOf(item.expr)?.map(({ name }, at) => ({
        name: name ?? `field_${at + 1}`,
        expr: field(item.expr, at + 1),
      })) ?? item,
  );
  const forms = flavour.name === "trino" || !names ? [spread, whole] : [whole, spread];
  const items = forms.find(({ length }) => length === (names?.length ?? length));
  if (!items) {
    const count = TRINO_FAMILY.includes(flavour.name) ? spread.length : whole.length;
    throw new Refusal("wrong_arguments", `${names?.length} column names are given for ${count} columns.`);
  }
  const position = countsFrom === undefined ? undefined : column("position", "bigint", alias);
  const numbered = position && {
    name: positionName ?? columnNames?.at(-1) ?? "ordinality",
    expr: plus(position, (countsFrom ?? 1) - 1),
  };
  return {
    relation: { kind: "unnest", arrays, columns: columns.map(({ name }) => name), position: position?.name, alias },
    items: [
      ...items.map(({ name, expr }, at) => ({ name: names?.[at] ?? name, expr })),
      ...(numbered ? [numbered] : []),
    ],
  };
}
