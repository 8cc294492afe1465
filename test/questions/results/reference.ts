// What api.md's questions give, worked out the slow way: each set of group-bys and each period on its own, from the rows.
import { groupBy as grouped } from "../../../lib/base/collections.ts";
import { add, daysFrom } from "../../results/property/calendar.ts";
import { CONDITIONS, DIMENSIONS, METRICS, periodsOf } from "./world.ts";

const REST = { isRest: true };
const isTime = (name) => name.startsWith("metric_time");
const ascending = (a, b) => (a === b ? 0 : a === null ? 1 : b === null ? -1 : a < b ? -1 : 1);

export function referenceAnswer(stored, request) {
  const { groupBy, metrics, top, compare } = request;
  const periods = periodsOf(request);
  const hours = request.timeZone ? 9 : 0;
  const dayOf = ({ at }) => add(at.slice(0, 10), Number(Number(at.slice(11, 13)) + hours >= 24), "day");
  const period = periods[groupBy.find(isTime)?.slice("metric_time__".length) ?? "day"];
  const days = daysFrom("2022-12-01", "2025-06-30").filter((day) =>
    request.exactRange
      ? day >= request.startTime && day <= request.endTime
      : period(day) >= period(request.startTime) && period(day) <= period(request.endTime),
  );
  const [count, unit] = compare?.offset.replace(/s$/, "").split(" ") ?? [];
  const earlier = (day) => add(day, -count, unit);
  const conditions = request.where.flatMap((sql) => CONDITIONS[sql] ?? []);
  const rowsOf = (table) => stored[table].filter((row) => conditions.every((holds) => holds(row)));

  let kept: unknown[] | undefined;
  const isKept = (row) => !kept || kept.includes(DIMENSIONS[top.dimension].of(row));
  const keyValue = (name, row, day) => {
    if (isTime(name)) return period(day);
    if (name === top?.dimension && !isKept(row)) return REST;
    return DIMENSIONS[name].ofDay?.(day) ?? DIMENSIONS[name].of(row);
  };
  const followsTime = (name) => isTime(name) || name === "is_early";

  /** A metric's value in each group that it has. */
  function cells(name, by, isPrevious) {
    const { inputs, of, table, keeps = () => true, counts, isLastOfPerson } = METRICS[name];
    if (inputs) {
      const parts = inputs.map((input) => cells(input, by, isPrevious));
      const groups = parts.flatMap((part) => [...part.keys()]);
      return new Map(groups.map((group) => [group, of(...parts.map((part) => part.get(group) ?? null))]));
    }
    const rows = rowsOf(table).filter((row) => keeps(row) && (top?.other !== undefined || isKept(row)));
    const keyOf = ({ row, day }, names = by) => JSON.stringify(names.map((each) => keyValue(each, row, day)));
    const aggregated = (items) =>
      [...grouped(items, (item) => keyOf(item))].map(([key, all]) => [key, of(all.map(({ row }) => row))]);
    if (counts) {
      // Later days come later in the list, so each period is left with its last value.
      const onDay = (day, on = isPrevious ? earlier(day) : day) =>
        rows.filter((row) => dayOf(row) <= on && counts(dayOf(row), on, periods)).map((row) => ({ row, day }));
      return new Map(days.flatMap((day) => aggregated(onDay(day))));
    }
    const inRange = new Set(days);
    const placed = rows
      .map((row) => ({ row, day: isPrevious ? add(dayOf(row), Number(count), unit) : dayOf(row) }))
      .filter(({ day }) => inRange.has(day));
    const alike = grouped(placed, (item) => `${item.row.person} ${keyOf(item, by.filter(followsTime))}`);
    const last = [...alike.values()].flatMap((all) =>
      all.filter(({ row }) => all.every((other) => dayOf(other.row) <= dayOf(row))),
    );
    const values = new Map(aggregated(isLastOfPerson ? last : placed));
    return by.length === 0 && values.size === 0 ? new Map([["[]", of([])]]) : values;
  }

  if (top) {
    kept = [...cells(top.by, [top.dimension], false)]
      .map(([key, value]) => [JSON.parse(key)[0], value === null ? null : -value])
      .sort((a, b) => ascending(a[1], b[1]) || ascending(a[0], b[0]))
      .slice(0, top.count)
      .map(([value]) => value);
  }

  function rowsBy(by) {
    const columns = [false, ...(compare ? [true] : [])].flatMap((isPrevious) =>
      metrics.map((name) => cells(name, by, isPrevious)),
    );
    const own = columns.flatMap((column) => [...column.keys()]);
    const filled = (request.fillGaps && by.some(isTime) ? own : []).flatMap((key) =>
      days.map((day) =>
        JSON.stringify(JSON.parse(key).map((value, at) => (followsTime(by[at]) ? keyValue(by[at], {}, day) : value))),
      ),
    );
    const grouping = groupBy.reduce((bits, name) => 2 * bits + Number(!by.includes(name)), 0);
    const shown = (name, value) => {
      if (name !== top?.dimension || top.other === undefined || value === null) return value;
      return value.isRest ? top.other : String(value);
    };
    const isCut = grouping === 0 && request.where.some((sql) => !CONDITIONS[sql]);
    return [...new Set([...own, ...filled])]
      .filter((key) => !isCut || columns[0].get(key) > 2)
      .map((key) => [
        ...groupBy.map((name) => shown(name, JSON.parse(key)[by.indexOf(name)] ?? null)),
        ...columns.map((column) => column.get(key) ?? null),
        ...(request.totals ? [grouping] : []),
      ]);
  }

  const sets = new Map([groupBy, ...(request.totals ?? [])].map((by) => [by.join(), by]));
  return { rows: [...sets.values()].flatMap(rowsBy), timeRange: { startTime: days[0], endTime: days.at(-1) } };
}
