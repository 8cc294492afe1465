import { cached, compareText, required } from "../../../base/collections.ts";
import { and, or, when } from "../../../sql/build.ts";
import { max } from "../../../sql/functions/aggregate/aggregates.ts";
import { ascending, over } from "../../../sql/functions/aggregate/windows.ts";
import { coalesce } from "../../../sql/functions/conditionals.ts";
import { FALSE, TRUE } from "../../../sql/literals.ts";
import type { Call, Expr, Sort, Window } from "../../../sql/tree.ts";
import { findAll, isColumn, isWindowed, keyOf, replaceColumns, rewrite, sizeOf } from "../../../sql/walk.ts";
import { isCalendarDay } from "../../calendar-days.ts";
import type { Clock } from "../../clock.ts";
import { isSortedByMetric } from "../../resolve/metrics/formulas.ts";
import { type Formula, type Term, termsIn } from "../../resolve/metrics/terms.ts";
import { isGroupBy, REQUEST_ORDER } from "../../resolve/metrics/window-keys.ts";
import type { Layout, MetricQuery } from "../../resolve/query.ts";
import { sortKeyOf } from "../../resolve/time/buckets.ts";
import type { Block } from "../planning.ts";
import type { Step } from "../steps.ts";

export interface Ordering {
  readonly item: number;
  readonly descending: boolean;
}

/** An input that is larger than this is named in a step of its own before it is used. */
const LARGEST_REPEATED = 12;
const LARGEST_INLINED = 300;

const SHARED_BY_TIES = ["rank", "dense_rank", "percent_rank", "cume_dist"];

interface Evaluated {
  readonly value: Expr;
  /** How many steps must come between the block and one in which `value` can be read. */
  readonly depth: number;
  /** Whether it has a value from other rows, and so even where none of its own inputs is present. */
  readonly looksAround: boolean;
}

/** The steps after a block, in which formulas are computed. Each is made when it is first needed. */
export class FormulaSteps {
  readonly made: Step[] = [];
  /** The block's rows that any measure has. */
  readonly anyRow: Expr;

  constructor(readonly block: Block) {
    this.anyRow = anyOf([...block.cells.values()].map(({ present }) => present));
  }

  at(depth: number): Step {
    this.made[depth] ??= (depth === 0 ? this.block.step : this.at(depth - 1)).next("metrics");
    return this.made[depth];
  }

  /** A step in which all that was computed can be read. */
  last(): Step {
    const last = this.at(this.made.length);
    if (this.made.length > 1) this.at(0).where.push(this.anyRow);
    return last;
  }
}

/** A query over a block's rows. */
export interface Evaluations {
  /** Which of them are rows of its result, before any condition on that. */
  readonly rows: Expr;
  value(term: Term): Expr;
}

/** Evaluates the requested terms, in the groups where any of them is present. `block` has the query's own keys and cells. */
export function evaluate(
  steps: FormulaSteps,
  block: Block,
  query: MetricQuery,
  order: readonly Ordering[],
  clock: Clock,
): Evaluations {
  return new Evaluation(steps, block, query, order, clock).all();
}

class Evaluation {
  private readonly results = new Map<Term, Evaluated>();
  private readonly presences = new Map<Term, Expr>();
  private readonly uses: Map<Term, number>;
  /** The block's rows that are rows of the result. */
  private readonly shown: Expr;

  constructor(
    private readonly steps: FormulaSteps,
    private readonly block: Block,
    private readonly query: MetricQuery,
    private readonly order: readonly Ordering[],
    private readonly clock: Clock,
  ) {
    this.uses = countUses(query.terms);
    this.shown = anyOf(query.terms.map((term) => this.presence(term)));
  }

  all(): Evaluations {
    return { rows: and([this.shown, this.block.isAsked ?? TRUE]), value: (term) => this.term(term).value };
  }

  private presence(term: Term): Expr {
    if (term.kind === "measure") return required(this.block.cells.get(term)).present;
    return cached(this.presences, term, () =>
      anyOf(term.inputs.slice(term.repeatsFirst ? 1 : 0).map((input) => this.presence(input))),
    );
  }

  private term(term: Term): Evaluated {
    return cached(this.results, term, () => {
      if (term.kind === "formula") return this.formula(term);
      const value = this.clock.local(
        required(this.block.cells.get(term)).value,
        isCalendarDay(term.measure.value) === TRUE ? TRUE : FALSE,
      );
      return { value: term.fill ? coalesce(value, term.fill) : value, depth: 0, looksAround: false };
    });
  }

  private formula(formula: Formula): Evaluated {
    const layout = this.query.layouts.get(formula);
    const inputs = (formula.repeatsFirst ? formula.inputs.slice(0, 1) : formula.inputs).map((input) =>
      this.term(input),
    );
    if (formula.repeatsFirst && layout?.kept.length === this.block.keys.length) return required(inputs[0]);
    const sorts = formula.isOverResult ? this.requestOrder() : [];
    const depth = Math.max(...[...inputs, ...sorts].map((part) => part.depth));
    const computed = replaceColumns(this.clock.overFields(formula.expr), ({ name, table }) =>
      table ? undefined : inputs[Number(name)]?.value,
    );
    if (layout) {
      const value = formula.repeatsFirst
        ? this.repeated(formula, layout, computed)
        : this.windowed(formula, layout, computed, sorts);
      return { value: this.steps.at(depth).define(formula.name, value), depth: depth + 1, looksAround: true };
    }

    // A group that only other metrics have is none of this one's, whatever its formula makes of NULLs.
    const looksAround = inputs.some((input) => input.looksAround);
    const present = this.presence(formula);
    const value =
      looksAround || keyOf(present) === keyOf(this.shown) || isNullOfNulls(formula)
        ? computed
        : when(present, computed);
    const isLarge = sizeOf(value) > ((this.uses.get(formula) ?? 1) > 1 ? LARGEST_REPEATED : LARGEST_INLINED);
    return isLarge
      ? { value: this.steps.at(depth).define(formula.name, value), depth: depth + 1, looksAround }
      : { value, depth, looksAround };
  }

  /** A coarser level's rows lie among the others, with NULL for the keys that it leaves out. */
  private rowsAt({ levels }: Term, { kept }: Layout): Expr {
    if (kept.length === this.block.keys.length) return this.shown;
    const peers = [...this.block.cells].filter(([term]) => JSON.stringify(term.levels) === JSON.stringify(levels));
    return anyOf(peers.map(([, { present }]) => present));
  }

  private repeated({ inputs: [coarse] }: Formula, layout: Layout, value: Expr): Expr {
    return over(max(when(this.rowsAt(required(coarse), layout), value)), { partitionBy: this.keysAt(layout.kept) });
  }

  private windowed(formula: Formula, layout: Layout, computed: Expr, sorts: readonly Sort[]): Expr {
    const { kept, named, families } = layout;
    const { isAsked } = this.block;
    const around = isAsked && layout.slidesOverTime ? [this.presence(formula)] : [];
    const rows = anyOf([this.rowsAt(formula, layout), ...around]);
    const apart = [
      ...(keyOf(rows) === keyOf(this.steps.anyRow) ? [] : [coalesce(rows, FALSE)]),
      ...(isAsked && !layout.slidesOverTime ? [isAsked] : []),
    ];
    const positionsIn = (keys: readonly Expr[]) =>
      keys.flatMap((key) => findAll(key, isGroupBy)).map(({ name }) => required(named.get(name)));

    const byCalendar = (sort: Sort): Sort =>
      isGroupBy(sort.expr) ? { ...sort, expr: this.sortKeyAt(required(named.get(sort.expr.name))) } : sort;

    const complete = ({ fn, over: window }: Call & { over: Window }): Window => {
      const { partitionBy, orderBy = [], frame } = window;
      if (orderBy[0]?.expr === REQUEST_ORDER) return { partitionBy: apart, orderBy: sorts, frame };
      if (formula.isOverResult || isSortedByMetric(window)) {
        // Groups that tie are taken in the order of their keys, wherever that order shows.
        const ties = frame?.unit === "rows" || (fn.needsWindow && !SHARED_BY_TIES.includes(fn.name)) ? kept : [];
        return {
          partitionBy: [...apart, ...partitionBy],
          orderBy: [...orderBy, ...ascending(...this.keysAt(ties))],
          frame,
        };
      }
      const sorted = positionsIn(orderBy.map(({ expr }) => expr));
      const isRelated = (position: number) => sorted.some((other) => families[other] === families[position]);
      // With no partitions of its own, a window stays within each value of whatever it is not sorted by.
      const partitions =
        partitionBy.length > 0 || sorted.length === 0
          ? positionsIn(partitionBy)
          : kept.filter((position) => !isRelated(position));
      const ties =
        frame?.unit === "rows" && sorted.length > 0
          ? kept.filter((position) => ![...sorted, ...partitions].includes(position))
          : [];
      return {
        partitionBy: [...apart, ...(partitionBy.length > 0 ? partitionBy : this.keysAt(partitions))],
        orderBy: [...orderBy.map(byCalendar), ...ascending(...this.keysAt(ties))],
        frame,
      };
    };
    const completed = rewrite(computed, (node) => (isWindowed(node) ? { ...node, over: complete(node) } : undefined));
    return replaceColumns(completed, (read) =>
      isGroupBy(read) ? this.block.keys[required(named.get(read.name))] : undefined,
    );
  }

  /** A post-calculation cannot be sorted by itself, or by another. */
  private requestOrder(): (Sort & { depth: number })[] {
    const { keys } = this.block;
    const order = this.order.length > 0 ? this.order : keys.map((_, item) => ({ item, descending: false }));
    return order.flatMap(({ item, descending }) => {
      const term = this.query.terms[item - keys.length];
      if (!term) return [{ expr: this.sortKeyAt(item), descending, depth: 0 }];
      if (termsIn([term]).some((part) => part.kind === "formula" && part.isOverResult)) return [];
      return [{ expr: this.term(term).value, descending, depth: this.term(term).depth }];
    });
  }

  private sortKeyAt(position: number): Expr {
    return sortKeyOf(required(this.block.keys[position]), this.query.keys[position]?.bucket);
  }

  private keysAt(positions: readonly number[]): Expr[] {
    return positions.map((position) => required(this.block.keys[position]));
  }
}

/** In one order, so that equal conditions are seen to be equal. */
function anyOf(conditions: readonly Expr[]): Expr {
  const all = or(conditions);
  return all.kind === "operation" && all.operator === "or"
    ? or(all.args.toSorted((a, b) => compareText(keyOf(a), keyOf(b))))
    : all;
}

function countUses(terms: readonly Term[]): Map<Term, number> {
  const uses = new Map(terms.map((term) => [term, 1]));
  for (const term of termsIn(terms)) {
    if (term.kind === "measure") continue;
    for (const { name, table } of findAll(term.expr, isColumn)) {
      const input = table ? undefined : term.inputs[Number(name)];
      if (input) uses.set(input, (uses.get(input) ?? 0) + 1);
    }
  }
  return uses;
}

/** Whether the formula is surely NULL when none of its inputs is present. */
function isNullOfNulls({ expr, inputs }: Formula): boolean {
  const isNull = (node: Expr): boolean => {
    if (node.kind === "column") {
      const input = required(inputs[Number(node.name)]);
      return input.kind === "formula" || !input.fill;
    }
    const passesNull =
      node.kind === "cast" || (node.kind === "operation" && ["+", "-", "*", "/", "negate"].includes(node.operator));
    return passesNull && node.args.some(isNull);
  };
  return isNull(expr);
}
