import { cached, required } from "../../../base/collections.ts";
import { detailing } from "../../../base/refusal.ts";
import { unify } from "../../../sql/coerce.ts";
import { max } from "../../../sql/functions/aggregate/aggregates.ts";
import { TRUE } from "../../../sql/literals.ts";
import type { Expr } from "../../../sql/tree.ts";
import type { MeasureTerm } from "../../resolve/metrics/terms.ts";
import type { Block, Cell } from "../planning.ts";
import { type Plan, type Step, Union } from "../steps.ts";

/** Rows with no cells, which only bring their groups into a merge. A key that is left out is NULL. */
export interface Groups {
  readonly step: Step;
  readonly keys: readonly (Expr | undefined)[];
}

export function mapCells(cells: Block["cells"], move: (expr: Expr, hint: string) => Expr): Map<MeasureTerm, Cell> {
  const moved = [...cells].map(([term, { value, present, extent }]): [MeasureTerm, Cell] => [
    term,
    {
      value: move(value, term.name),
      present: move(present, `has_${term.name}`),
      extent: extent && { first: move(extent.first, "first_time"), last: move(extent.last, "last_time") },
    },
  ]);
  return new Map(moved);
}

/**
 * Puts blocks side by side, with a row for each group that any of them has. Regrouping their union does what a full
 * outer join would, and also merges NULL keys, which engines cannot do in a hash join.
 * `marks` tell, for each of `extra`, whether it has the group.
 */
export function merge(
  plan: Plan,
  blocks: readonly Block[],
  extra: readonly Groups[],
  keyNames: readonly string[],
): Block & { marks: Expr[] } {
  const first = required(blocks[0]);
  if (blocks.length + extra.length === 1) return { ...first, marks: [] };
  if (keyNames.length === 0) {
    const step = first.step.next("side_by_side");
    for (const block of blocks.slice(1)) step.join("cross", block.step);
    return { step, keys: [], cells: new Map(blocks.flatMap(({ cells }) => [...cells])), marks: [] };
  }

  const parts = [...blocks, ...extra];
  const union = new Union(
    plan,
    "all_groups",
    parts.map(({ step }) => step),
  );
  const step = plan.step("merged", union, true);
  const keys = keyNames.map((name, index) => {
    const having = parts.flatMap(({ step, keys }) => (keys[index] ? [[step, keys[index]] as const] : []));
    const hint = `"${name}" must have one type for all the metrics.`;
    const { type, exprs } = detailing({ hint }, () => unify(having.map(([, key]) => key)));
    return union.define(
      name,
      type,
      having.map(([branch], position) => [branch, required(exprs[position])] as const),
    );
  });
  const from = (branch: Step) => {
    const known = new Map<Expr, Expr>();
    return (expr: Expr, hint: string) =>
      cached(known, expr, () => step.define(hint, max(union.define(`${hint}_part`, expr.type, [[branch, expr]]))));
  };
  const cells = new Map(blocks.flatMap((block) => [...mapCells(block.cells, from(block.step))]));
  return { step, keys, cells, marks: extra.map((groups) => from(groups.step)(TRUE, "on_spine")) };
}
