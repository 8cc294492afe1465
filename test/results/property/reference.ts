// What the documented rules give, worked out the slow way: day by day, over raw rows, one metric at a time.
import { add, daysFrom, startOf } from "./calendar.ts";
import { SPINE, TIME_CUTS } from "./world.ts";

export class Refused extends Error {}

const ALL_DAYS = daysFrom("2023-09-01", "2024-09-30");
const ORDER = ["day", "week", "month", "quarter"];

/** Rows by group key, as lists. */
function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return groups;
}

export function referenceRows(facts, request, hasSpine) {
  const { groupBy, timeFilter } = request;
  const timeKeys = groupBy.filter((name) => name in TIME_CUTS);
  const grains = timeKeys.map((name) => name.slice("metric_time__".length));
  const hasPart = grains.includes("extract_dow");
  const widest = ORDER.find((grain) => grains.includes(grain)) ?? "day";
  const first = request.startTime && startOf(widest, request.startTime);
  const last = request.endTime && add(add(startOf(widest, request.endTime), 1, widest), -1, "day");
  const inRange = (day, from = first) =>
    (!from || (day !== null && day >= from)) && (!last || (day !== null && day <= last));
  const passes = (day, row) =>
    !timeFilter || (day === null ? timeFilter.isMixed && row.colour === "red" : timeFilter.holds(day, row));
  const calendar = (hasSpine ? SPINE : ALL_DAYS).filter((day) => inRange(day));
  const keyOf = (day, row) =>
    JSON.stringify(groupBy.map((name) => (name in TIME_CUTS ? day && TIME_CUTS[name](day) : (row[name] ?? null))));
  const periodOf = (day) => JSON.stringify(timeKeys.map((name) => day && TIME_CUTS[name](day)));

  /** Each fact that counts, as {day, row}; a fact may count on several days. */
  function aggregate({ aggregate, snapshot, time }, counted, period, key) {
    const kept = [
      ...grouped(
        counted,
        ({ day, row }) => period(day) + JSON.stringify(snapshot?.per.map((name) => row[name])),
      ).values(),
    ].flatMap((items) => {
      const times = items
        .map(({ row }) => row[time])
        .filter(Boolean)
        .sort();
      return snapshot
        ? items.filter(({ row }) => row[time] !== null && row[time] === times.at(snapshot.pick === "min" ? 0 : -1))
        : items;
    });
    const values = new Map(
      [...grouped(kept, ({ day, row }) => key(day, row))].map(([group, items]) => [
        group,
        aggregate.of(items.map(({ row }) => row)),
      ]),
    );
    return groupBy.length === 0 && values.size === 0 ? new Map([["[]", aggregate.of([])]]) : values;
  }

  const mayAddGaps = (filters) =>
    filters.every(
      ({ field, holds, isOnRows }) =>
        isOnRows || !groupBy.includes(field) || holds({ colour: null, shop__region: null }),
    );

  /** `values` has a row for each period of the spine, added with NULL for the other keys. */
  function withGaps(values, filters, key, periodOfKey) {
    const days = calendar.filter((day) => !timeFilter || timeFilter.isMixed || timeFilter.holds(day));
    const periods = new Map(days.map((day) => [periodOfKey(key(day, {})), day]));
    const result = new Map([...values].filter(([group]) => !hasSpine || periods.has(periodOfKey(group))));
    const have = new Set([...result.keys()].map(periodOfKey));
    const mayAdd = mayAddGaps(filters);
    const mixedIsGrouped = timeFilter?.isMixed && groupBy.includes("colour") && grains.includes("day");
    for (const [period, day] of periods) {
      if (!have.has(period) && mayAdd && (!mixedIsGrouped || timeFilter.holds(day, {}))) result.set(key(day, {}), null);
    }
    return result;
  }
  const timeOfKey = (group) => JSON.stringify(JSON.parse(group).slice(0, timeKeys.length));

  /** For each day of the result, the days that it takes its rows from. `isAsked` tells the days that the filter keeps. */
  function sourceDays(shifts, isCumulative, isAsked, from = first) {
    const isByMonths = ({ by }) => by && ["month", "quarter"].includes(by[1]);
    const startsOver = shifts.some(({ toStartOf }) => toStartOf);
    const isByDay = startsOver || grains.some((grain) => !["month", "quarter"].includes(grain));
    const movesWhole = !isByDay && shifts.length > 0 && shifts.every(isByMonths);
    const listed =
      movesWhole && [...grains, ...shifts.map(({ by }) => by[1])].every((grain) => grain === "quarter")
        ? "quarter"
        : "day";
    const isListed = (day) =>
      !hasSpine || grains.length === 0 || SPINE.some((each) => startOf(listed, each) === startOf(listed, day));
    const isLookedUp = (day) => isCumulative || !startsOver || grains.some((grain) => startOf(grain, day) === day);
    let pairs = ALL_DAYS.filter((day) => inRange(day, from) && isAsked(day)).map((day) => ({ day, source: day }));
    if (startsOver && grains.length === 0) pairs = pairs.slice(0, 1);
    else pairs = pairs.filter(({ day }) => isLookedUp(day));

    shifts.forEach((shift, depth) => {
      const { by, toStartOf } = shift;
      const back = (day) => (by ? add(day, -by[0], by[1]) : startOf(toStartOf, day));
      const lookedUp = pairs.map(({ day, source }) => ({ day, source: back(source) }));
      if (isByDay || !isByMonths(shift)) {
        pairs = lookedUp;
        return;
      }
      // Each earlier day counts once.
      const dayOf = new Map(pairs.map(({ day, source }) => [source, day]));
      const isMatched = grains.length === 0 || shifts.slice(0, depth).every(isByMonths);
      const looked = new Map(lookedUp.map(({ day, source }) => [source, day]));
      pairs = ALL_DAYS.flatMap((source) => {
        const later = add(source, by[0], by[1]);
        const month = startOf("month", later);
        const takesMonthEnd = !isMatched || dayOf.has(month) || dayOf.has(add(month, 1, "month"));
        const isExtra = back(later) !== source;
        const day = isMatched && !isExtra ? looked.get(source) : takesMonthEnd ? dayOf.get(later) : undefined;
        return day ? [{ day, source }] : [];
      });
    });
    return pairs.filter(({ day }) => isListed(day));
  }

  function leaf(simple, filters, shifts, cumulative) {
    const rows = facts[simple.dataset].filter((row) => filters.every((filter) => filter.holds(row)));
    const { time, fill, onSpine } = simple;
    const startsOver = shifts.some(({ toStartOf }) => toStartOf);
    if (timeKeys.length === 0) {
      if (cumulative?.window || cumulative?.toDate || (shifts.length > 0 && !first && !last && !timeFilter))
        throw new Refused();
      if (startsOver && (cumulative || timeFilter?.isIrregular || !(first || timeFilter?.from))) throw new Refused();
    }
    if (hasPart && (cumulative || startsOver)) throw new Refused();
    if (cumulative && timeKeys.length > 0 && shifts.length > 0 && timeFilter?.isMixed) throw new Refused();
    const fillsGaps = onSpine && timeKeys.length > 0;
    const mixedPasses = (day, row) => !timeFilter?.isMixed || passes(day, row);

    if (!cumulative || timeKeys.length === 0) {
      let counted =
        shifts.length === 0
          ? rows
              .map((row) => ({ day: row[time], row }))
              .filter(({ day, row }) => inRange(day, cumulative ? "" : first) && passes(day, row))
          : [true, false].flatMap((isRed) =>
              sourceDays(
                shifts,
                false,
                (day) => passes(day, { colour: isRed && "red" }),
                cumulative ? "" : first,
              ).flatMap(({ day, source }) =>
                rows
                  .filter((row) => row[time] === source && (row.colour === "red") === isRed)
                  .map((row) => ({ day, row })),
              ),
            );
      // Several days of a week may look up one balance.
      if (simple.snapshot)
        counted = [...grouped(counted, ({ day, row }) => periodOf(day) + rows.indexOf(row)).values()].map((same) =>
          same.at(-1),
        );
      const values = aggregate(simple, counted, periodOf, keyOf);
      return { fill, values: fillsGaps ? withGaps(values, filters, keyOf, timeOfKey) : values };
    }

    const { window, toDate, periodAgg } = cumulative;
    const reaches = (source, day) =>
      day !== null &&
      day <= source &&
      (window ? day > add(source, -window[0], window[1]) : !toDate || day >= startOf(toDate, source));
    const isAsked = (day) => timeFilter?.isMixed || passes(day);
    const pairs = sourceDays(shifts, true, isAsked);
    const counted = pairs.flatMap((pair) =>
      rows
        .filter((row) => reaches(pair.source, row[time]) && mixedPasses(pair.day, row))
        .map((row) => ({ day: pair, row })),
    );
    const dailyKey = ({ day, source }, row) => JSON.stringify([day, source, keyOf(day, row)]);
    const daily = aggregate(simple, counted, (pair) => pair.day + pair.source, dailyKey);
    // Gaps are filled on the days that are read, and so before an offset moves them.
    const isFilledFirst = shifts.length > 0 && !startsOver && !grains.includes("day");
    const filledDays = new Set([...daily.keys()].map((group) => JSON.parse(group).slice(0, 2).join()));
    const isGap = ({ day, source }) =>
      !filledDays.has(`${day},${source}`) && !(isFilledFirst && hasSpine && !SPINE.includes(source));
    const mixedIsGrouped = timeFilter?.isMixed && groupBy.includes("colour");
    for (const pair of fillsGaps && mayAddGaps(filters) ? pairs.filter(isGap) : [])
      if (!mixedIsGrouped || timeFilter.holds(pair.day, {})) daily.set(dailyKey(pair, {}), null);
    const series = grouped(
      [...daily].map(([group, value]) => [...JSON.parse(group), value ?? fill ?? null]),
      ([, , group]) => group,
    );
    const reduce = (points) => {
      const values = points
        .sort((a, b) => a[1].localeCompare(b[1]) || a[0].localeCompare(b[0]))
        .map((point) => point[3]);
      const numbers = values.filter((value) => value !== null);
      if (periodAgg === "average") return numbers.length > 0 ? numbers.reduce((a, b) => a + b) / numbers.length : null;
      return values.at(periodAgg === "first" ? 0 : -1);
    };
    const values = new Map([...series].map(([group, points]) => [group, reduce(points)]));
    return { fill, values: fillsGaps && isFilledFirst ? withGaps(values, filters, keyOf, timeOfKey) : values };
  }

  function conversions({ base, conversion, window }, filters) {
    const visits = facts[base.dataset].filter(
      (row) => filters.every((filter) => filter.holds(row)) && inRange(row[base.time]) && passes(row[base.time], row),
    );
    const tieBreak = (row) =>
      groupBy
        .filter((name) => !(name in TIME_CUTS))
        .map((name) => row[name] ?? "~")
        .join(" ");
    const credited = facts[conversion.dataset].flatMap((row) => {
      const time = row[conversion.time];
      if (time === null || row.person === null || conversion.filter?.holds(row) === false) return [];
      const [latest] = visits
        .filter(
          (visit) =>
            visit.person === row.person &&
            visit[base.time] !== null &&
            visit[base.time] <= time &&
            (!window || visit[base.time] > add(time, -window[0], window[1])),
        )
        .sort((a, b) => b[base.time].localeCompare(a[base.time]) || (tieBreak(a) < tieBreak(b) ? -1 : 1));
      return latest
        ? [{ day: latest[base.time], row: { ...row, colour: latest.colour, shop__region: latest.shop__region } }]
        : [];
    });
    const values = aggregate(conversion, credited, periodOf, keyOf);
    return {
      fill: conversion.fill,
      values: conversion.onSpine && timeKeys.length > 0 ? withGaps(values, filters, keyOf, timeOfKey) : values,
    };
  }

  function combine(inputs, formula) {
    const groups = new Set(inputs.flatMap(({ values }) => [...values.keys()]));
    return {
      values: new Map(
        [...groups].map((group) => [
          group,
          formula(...inputs.map(({ values, fill }) => values.get(group) ?? fill ?? null)),
        ]),
      ),
    };
  }

  function evaluate(metric, inherited, shifts) {
    const filters = [
      ...inherited,
      metric.filter,
      metric.input?.filter && { ...metric.input.filter, isOnRows: true },
      metric.base?.filter,
    ].filter(Boolean);
    if (metric.type === "simple") return leaf(metric, filters, shifts);
    if (metric.type === "cumulative") return leaf(metric.input, filters, shifts, metric);
    if (metric.type === "conversion") {
      return combine([conversions(metric, filters), leaf(metric.base, filters, shifts)], (a, b) =>
        metric.isRate ? (a === null || !b ? null : a / b) : a,
      );
    }
    const inputs = metric.inputs.map((input) =>
      evaluate(input.metric, [...filters, input.filter], input.shift ? [...shifts, input.shift] : shifts),
    );
    return combine(inputs, metric.formula.of);
  }

  const { values } = combine(
    request.metrics.map((metric) => evaluate(metric, [request.filter], [])),
    (...row) => row,
  );
  return [...values].map(([group, row]) => [...JSON.parse(group), ...row]);
}
