import { unique, uniqueBy } from "../../../base/collections.ts";
import { Refusal } from "../../../base/refusal.ts";
import { GROUPING } from "../../../planner/resolve/rewrites/check.ts";
import { and, caseOf, column, compare, isIn, when } from "../../../sql/build.ts";
import { max } from "../../../sql/functions/aggregate/aggregates.ts";
import { integer, TRUE } from "../../../sql/literals.ts";
import type { Column, Expr, Relation, Select } from "../../../sql/tree.ts";

/** A metric for all the rows of a group or, with a `flag`, for those where that group-by is true. */
export interface Cell {
  readonly name: string;
  readonly metric: Column;
  readonly flag?: string;
}

const SET = "sql_set";
const RESULT = "result";

/**
 * Lays a request's result out as the SELECT's groups. A condition inside an aggregate is one more group-by, and a total
 * keeps one such flag at most. So each cell is the metric over exactly its rows, and all come from one scan.
 */
export class Cells {
  private readonly sets: readonly (readonly string[])[];
  readonly hasSets: boolean;

  constructor(
    private readonly keys: readonly Column[],
    sets: readonly (readonly string[])[] | undefined,
    private readonly alias: string,
  ) {
    this.hasSets = sets !== undefined;
    this.sets = sets ?? [keys.map(({ name }) => name)];
    if (uniqueBy(this.sets, (set) => String(set.toSorted())).length < this.sets.length)
      throw new Refusal("unsupported", "A grouping set is given twice.", { hint: "Write GROUP BY DISTINCT." });
  }

  /** SQL's GROUPING of these keys. */
  grouping(names: readonly string[]): Expr {
    const isSet = (position: number) => compare(column(SET, "bigint", this.alias), "=", integer(position));
    return caseOf(this.sets.map((set, position) => [isSet(position), integer(leftOut(names, set))]));
  }

  totalsFor(cells: readonly Cell[]): string[][] | undefined {
    const width = this.groupBys(cells).length;
    const totals = this.sets.flatMap((set) => this.flagsOf(cells).map((flag) => (flag ? [...set, flag] : [...set])));
    const coarser = totals.filter(({ length }) => length < width);
    return coarser.length > 0 ? coarser : undefined;
  }

  relation(part: Relation & { kind: "table" }, cells: readonly Cell[]): Relation {
    const { alias, sets, hasSets } = this;
    const hasFlags = cells.some(({ flag }) => flag);
    if (!hasFlags && !hasSets) return { ...part, alias };

    const [groupBys, flags] = [this.groupBys(cells), this.flagsOf(cells)];
    const hasTotals = this.totalsFor(cells) !== undefined;
    const isAmong = (some: typeof sets, among: typeof flags): Expr => {
      const masks = some.flatMap((set) => among.map((flag) => integer(leftOut(groupBys, [...set, flag ?? ""]))));
      return hasTotals ? isIn(column(GROUPING, "bigint", RESULT), masks) : TRUE;
    };
    const cellOf = ({ metric, flag }: Cell): Expr => {
      const value = { ...metric, table: RESULT };
      if (!hasFlags) return value;
      return max(when(and([isAmong(sets, [flag]), flag ? column(flag, "boolean", RESULT) : TRUE]), value));
    };
    const set = caseOf(sets.map((each, position) => [isAmong([each], flags), integer(position)]));
    const keys = [
      ...this.keys.map((key) => ({ name: key.name, expr: { ...key, table: RESULT } })),
      ...(hasSets ? [{ name: SET, expr: set }] : []),
    ];
    const where = isAmong(sets, flags);
    const query: Select = {
      kind: "select",
      items: [...keys, ...cells.map((cell) => ({ name: cell.name, expr: cellOf(cell) }))],
      from: { ...part, alias: RESULT },
      where: where === TRUE ? undefined : where,
      groupBy: hasFlags ? [...keys.keys()] : undefined,
    };
    return { kind: "query", query, alias };
  }

  /** Undefined stands for no flag. A set always has such a total, so that the empty one has its row. */
  private flagsOf(cells: readonly Cell[]): (string | undefined)[] {
    return unique([...cells.map(({ flag }) => flag), ...(this.hasSets || cells.length === 0 ? [undefined] : [])]);
  }

  private groupBys(cells: readonly Cell[]): string[] {
    return unique([...this.keys.map(({ name }) => name), ...cells.flatMap(({ flag }) => flag ?? [])]);
  }
}

/** One bit for each name, the last being the lowest: 1 where the set leaves it out. */
const leftOut = (names: readonly string[], set: readonly string[]): number =>
  names.reduce((bits, name) => bits * 2 + Number(!set.includes(name)), 0);
