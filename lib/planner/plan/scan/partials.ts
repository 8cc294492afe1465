import { required } from "../../../base/collections.ts";
import { and, compare, when } from "../../../sql/build.ts";
import { count, counted, isRowArgument, max, onlyWhere } from "../../../sql/functions/aggregate/aggregates.ts";
import { integer, TRUE } from "../../../sql/literals.ts";
import type { Args, Call, Column, Expr, Part } from "../../../sql/tree.ts";
import { isAggregate, rewrite } from "../../../sql/walk.ts";
import type { RequestedMeasure } from "../../resolve/query.ts";
import type { Rows } from "../planning.ts";
import type { Step } from "../steps.ts";

export const isMergeable = ({ fn, distinct }: Call): boolean => !distinct && fn.aggregate?.finish !== undefined;

/** Needs every row, not just every distinct value. */
export const needsEveryRow = (call: Call): boolean => !isMergeable(call) && !call.distinct;

export function finish(call: Call, merged: (part: Part) => Expr): Expr {
  return required(call.fn.aggregate?.finish)(call.args as Args, merged);
}

/** The measure's value, given each of its aggregates. */
export function measureOf(rows: Rows, requested: RequestedMeasure, aggregate: (call: Call) => Expr): Expr {
  const value = rows.measured(requested);
  return rewrite(value, (node) => (isAggregate(node) ? aggregate(node) : undefined));
}

/** A measure's result over the rows of a grouped step that pass `mask`. */
export type Total = (mask: Expr) => { value: Expr; present: Expr };

/**
 * What a first, early aggregation keeps so that later steps can regroup it: the parts of mergeable aggregates,
 * and the arguments of the others.
 */
export class Partials {
  /**
   * @param finishing A step whose groups are already those of the result, where any aggregate can be completed.
   */
  constructor(
    private readonly rows: Rows,
    private readonly finishing?: Step,
  ) {}

  part(requested: RequestedMeasure, { accumulate, merge }: Part): Column {
    const hint = accumulate.args.length === 0 ? "row_count" : `${requested.term.name}_${accumulate.fn.name}`;
    return this.rows.step.define(hint, onlyWhere(this.rows.mask(requested), accumulate), merge);
  }

  /** The call over its arguments as the first step hands them on. */
  carried(requested: RequestedMeasure, call: Call): Call {
    const masked = onlyWhere(this.rows.mask(requested), call);
    const carry = (arg: Expr, index: number) =>
      isRowArgument(call, index)
        ? this.rows.step.define(arg.kind === "column" ? arg.name : `${requested.term.name}_value`, arg)
        : arg;
    return { ...masked, args: masked.args.map(carry) };
  }

  /** Whether a row of the first step has anything for the measure. */
  hasRows(requested: RequestedMeasure): Expr {
    const mask = this.rows.mask(requested);
    if (mask === TRUE) return TRUE;
    return this.rows.step.grouped
      ? compare(this.part(requested, counted()), ">", integer(0))
      : this.rows.step.define("counts", mask);
  }

  total(requested: RequestedMeasure): Total {
    return (mask) => ({
      value: measureOf(this.rows, requested, (call) => this.aggregate(requested, call, mask)),
      present: anyRow(and([mask, this.hasRows(requested)])),
    });
  }

  private aggregate(requested: RequestedMeasure, call: Call, mask: Expr): Expr {
    const { rows, finishing } = this;
    if (rows.step.grouped && isMergeable(call))
      return finish(call, (part) => part.merge(when(mask, this.part(requested, part))));
    if (!finishing) return onlyWhere(mask, this.carried(requested, call));
    const whole = finishing === rows.step ? onlyWhere(rows.mask(requested), call) : this.carried(requested, call);
    return max(when(mask, finishing.define(requested.term.name, whole)));
  }
}

/** Whether any row of the group passes. */
export function anyRow(condition: Expr): Expr {
  return condition === TRUE ? TRUE : compare(onlyWhere(condition, count()), ">", integer(0));
}
