import { required } from "../base/collections.ts";
import { Refusal } from "../base/refusal.ts";
import type { Catalog } from "../model/catalog.ts";
import { type ResolvedRequest, resolveRequest } from "../planner/compile.ts";
import { readableTable } from "../planner/partitions/partitioning.ts";
import { ignoreWarning, type Usable } from "../planner/resolve/datasets/lookup.ts";
import { bindQuery, relationOf } from "../sql/bind/query.ts";
import { column } from "../sql/build.ts";
import type { Statement } from "../sql/tree.ts";

/** What a metric test runs. `reference` is absent where the test lists its rows. */
export interface BoundTest {
  readonly request: ResolvedRequest;
  readonly reference?: Statement;
}

export function bindTest(catalog: Catalog, test: Usable<"test">, now: number, warn = ignoreWarning): BoundTest {
  const { definition, flavour, tablesRead = {} } = test;
  const request = resolveRequest(catalog, definition.request, now, flavour);
  const width = request.minMaxOnly ? 2 : request.columns.length;
  const checkWidth = (what: string, count: number) => {
    if (count === width) return;
    throw new Refusal("wrong_columns", `${what} has ${count} column(s), and the request gives ${width}.`, {
      text: definition.sql,
      hint: `Give ${request.columns.join(", ")}, in that order.`,
    });
  };
  for (const [index, row] of (definition.rows ?? []).entries()) checkWidth(`Row ${index + 1}`, row.length);
  if (definition.sql === undefined) return { request };

  const read = (parts: readonly string[]) => readableTable(required(tablesRead[parts.join(".")]));
  const rows = bindQuery(definition.sql, { flavour, passThrough: warn, read });
  checkWidth("Its SQL", rows.columns.length);
  const items = rows.columns.map(({ name, type }) => ({ name, expr: column(name, type, "expected") }));
  const select = { kind: "select", items, from: relationOf(rows, "expected") } as const;
  return { request, reference: { with: [], select, constants: request.clock.constants() } };
}
