import { uniqueBy } from "../../base/collections.ts";
import { EARLIEST, floorTime, LATEST, nextPeriod, type WallClock, wallClockAt } from "../../base/wall-clock.ts";
import { and, column, compare, isIn, isNull, or } from "../../sql/build.ts";
import { FALSE, TRUE, timeLiteral } from "../../sql/literals.ts";
import type { Expr, PartitionColumn, Partitioning } from "../../sql/tree.ts";
import { isTemporal } from "../../sql/types.ts";
import { keyOf, replaceColumns } from "../../sql/walk.ts";
import { ALWAYS, moved, type Range, widened } from "../ranges.ts";
import { sortsByTime, valueAt } from "./formats.ts";
import { asFiled, namesWholeTime } from "./partitioning.ts";
import { chainOf, merged } from "./time-ranges.ts";

/** No zone has changed its clocks twice within this time. */
const CHANGE_OF_CLOCKS = 3 * 3_600_000;

/** The most values that are listed for a column whose text does not sort by time. */
const MOST_LISTED = 750;

/**
 * The partitions that can hold a row of one of these times. It compares bare columns with constants of their own type,
 * which is the form that both a metastore and Athena's partition projection prune by.
 */
export function partitionsHolding(partitioning: Partitioning, times: readonly Range[], alias?: string): Expr {
  const { columns, time } = partitioning;
  const finest = columns.at(-1);
  const isBoundedAlready = columns.length === 1 && time.kind === "column" && time.name === finest?.name;
  if (!finest || (isBoundedAlready && isTemporal(time.type))) return TRUE;
  const filed = merged(times.map((range) => widened(filedDuring(partitioning, range), finest.grain)));
  const condition = or(filed.map((range) => covering(columns, range, ALWAYS)));
  return replaceColumns(condition, (read) => ({ ...read, table: alias }));
}

/** If the partitions follow `time`: those from an instant on, and the one for rows that name none. */
export function filedSince(partitioning: Partitioning, time: Expr, from: number): Expr {
  const { columns } = partitioning;
  if (columns.length === 0 || keyOf(chainOf(time).of) !== keyOf(chainOf(partitioning.time).of)) return TRUE;
  const unnamed = columns.map(({ name, type }) => isNull(column(name, type)));
  return or([partitionsHolding(partitioning, [{ ...ALWAYS, from }]), ...unnamed]);
}

/** What the clocks that name the partitions show while rows of these times are filed. */
function filedDuring({ lateBy, earlyBy, zone }: Partitioning, { from, to }: Range): Range {
  const offsetAt = (instant: number) => wallClockAt(Math.floor(instant), zone) - Math.floor(instant);
  const instants = {
    from: from - earlyBy > EARLIEST ? from - earlyBy : ALWAYS.from,
    to: to + lateBy < LATEST ? to + lateBy : ALWAYS.to,
  };
  // When the clocks go back, a later instant shows an earlier time.
  return moved(
    instants,
    (start) => start + Math.min(offsetAt(start), offsetAt(start + CHANGE_OF_CLOCKS)),
    (end) => end + Math.max(offsetAt(end - 1), offsetAt(end - CHANGE_OF_CLOCKS)),
  );
}

/** `range` lies in `known`, which the coarser columns have fixed already. */
function covering(columns: readonly PartitionColumn[], range: Range, known: Range): Expr {
  const [first, ...finer] = columns;
  if (range.from >= range.to) return FALSE;
  if (!first || (range.from <= known.from && range.to >= known.to)) return TRUE;
  const touched = widened(range, first.grain);
  const inPart = (start: WallClock) => {
    const period = { from: start, to: nextPeriod(start, first.grain) };
    const part = { from: Math.max(range.from, period.from), to: Math.min(range.to, period.to) };
    return and([among(first, period, known), covering(finer, part, period)]);
  };
  if (isOnePeriod(touched, first)) return inPart(touched.from);
  const [cutsFirst, cutsLast] = [touched.from !== range.from, touched.to !== range.to];
  const whole = {
    from: cutsFirst ? nextPeriod(range.from, first.grain) : range.from,
    to: cutsLast ? floorTime(range.to, first.grain) : range.to,
  };
  return or([
    cutsFirst ? inPart(touched.from) : FALSE,
    among(first, whole, known),
    cutsLast ? inPart(whole.to) : FALSE,
  ]);
}

const isOnePeriod = ({ from, to }: Range, { grain }: PartitionColumn) =>
  Number.isFinite(from) && nextPeriod(from, grain) >= to;

/** The values that one column has in a range of its whole periods. */
function among(key: PartitionColumn, range: Range, known: Range): Expr {
  const { from, to } = range;
  const value = column(key.name, key.type);
  if (from >= to) return FALSE;
  if (isOnePeriod(range, key)) return compare(value, "=", valueAt(key, from));
  if (sortsByTime(key))
    return and([
      from > known.from ? compare(value, ">=", valueAt(key, from)) : TRUE,
      to < known.to ? compare(value, "<=", valueAt(key, to - 1)) : TRUE,
    ]);
  const values: Expr[] = [];
  for (let start = from; Number.isFinite(to - start) && start < to && values.length <= MOST_LISTED; ) {
    values.push(valueAt(key, start));
    start = nextPeriod(start, key.grain);
  }
  if (values.length > 0 && values.length <= MOST_LISTED) return isIn(value, uniqueBy(values, keyOf));
  // The engine then lists all the partitions, but still reads only these.
  const time = namesWholeTime(key) ? asFiled([key], value) : undefined;
  if (!time || !isTemporal(time.type)) return TRUE;
  const bound = (operator: ">=" | "<", at: WallClock) =>
    Number.isFinite(at) ? compare(time, operator, timeLiteral(at, time.type)) : TRUE;
  return and([bound(">=", from), bound("<", to)]);
}
