// Each law makes two requests whose answers must agree. `expected` turns the second answer into the first.
import type { Random } from "../../support/random.ts";
import { add, daysFrom, startOf } from "../property/calendar.ts";
import {
  CALENDAR_DAYS,
  CLOCK_CHANGES,
  DAYS,
  fiscalQuarterOf,
  HOUR,
  INSTANTS,
  MONTH_ENDS,
  named,
  OFFSETS,
  retailPeriodOf,
  TOTALS,
  ZONES,
} from "./world.ts";

type Rows = unknown[][];

export interface Pair {
  request: object;
  other: object;
  expected?: (rows: Rows) => Rows;
  /** Applied to both sides. */
  compared?: (rows: Rows) => Rows;
}

const PERIODS = {
  day: (day) => day,
  week: (day) => startOf("week", day),
  month: (day) => startOf("month", day),
  quarter: (day) => startOf("quarter", day),
  year: (day) => startOf("year", day),
  fiscal_quarter: fiscalQuarterOf,
  retail_period: retailPeriodOf,
};
const by = (grain?: string) => (grain ? [`metric_time__${grain}`] : []);
const between = (first: string, last: string) => `metric_time__day BETWEEN '${first}' AND '${last}'`;
const lastOfMonth = (day: string) => add(add(startOf("month", day), 1, "month"), -1, "day");
const withValues = (rows: Rows) => rows.filter((row) => row.at(-1) !== null);
const sum = (values) => values.reduce((a, b) => a + b, 0);

/** Rows of a time and a value, in order, gathered by a coarser time. */
function regrouped(rows: Rows, periodOf, reduce): Rows {
  const groups = new Map();
  for (const [time, value] of withValues(rows))
    groups.set(periodOf(time), [...(groups.get(periodOf(time)) ?? []), value]);
  return [...groups].map(([period, values]) => [period, reduce(values)]);
}

export function lawsOf({ pick, below, chance, maybe }: Random, hasCalendar: boolean): Record<string, () => Pair> {
  const fiscal = hasCalendar ? ["fiscal_quarter", "retail_period"] : [];
  const time = () => pick(["at", "day"]);
  const anyDay = () => pick(chance(0.6) ? MONTH_ENDS : DAYS);
  const zone = () => ({ timeZone: chance(0.5) ? "UTC" : pick(ZONES) });
  const colour = () => (chance(0.3) ? ["colour = 'red'"] : []);
  const anyInput = () =>
    chance(0.6)
      ? [pick(["total", "people", "middle", "late", "balance", "filled"])]
      : [pick(["total", "late", "people", "filled"]), pick(Object.keys(TOTALS))];
  const periodsAround = (grain: string, day: string, count: number) => {
    const starts = [...new Set(DAYS.filter((each) => each >= day).map(PERIODS[grain]))].slice(0, count);
    const days = daysFrom(starts[0], add(starts.at(-1), 1, "year")).filter((each) =>
      starts.includes(PERIODS[grain](each)),
    );
    return { starts, first: days[0], last: days.at(-1), days };
  };

  return {
    "a row counts once"() {
      const offset = pick([...OFFSETS, "1 month 1 year", "1 month 3 day", ...fiscal.map((grain) => `1 ${grain}`)]);
      const grain = pick(["quarter", "year", ...fiscal.slice(0, 1)]);
      const where = [...colour(), ...(chance(0.4) ? [`metric_time__month >= '${startOf("month", anyDay())}'`] : [])];
      const common = { metrics: [named(time(), "total", offset)], where, ...zone() };
      return {
        request: { ...common, groupBy: by(grain) },
        other: { ...common, groupBy: by("month") },
        expected: (rows) => regrouped(rows, PERIODS[grain], sum),
      };
    },

    "an offset is the same question, asked earlier"() {
      const [input, offset] = [anyInput(), pick(OFFSETS)];
      const [count, unit] = offset.split(" ");
      const isByMonths = !["day", "week"].includes(unit);
      const grain = isByMonths
        ? pick(input.length > 1 ? ["month"] : ["month", undefined])
        : pick(input.length > 1 ? ["day"] : ["day", undefined]);
      // Whole months, or days that every month has.
      const dayIn = (month: string) => add(month, below(27), "day");
      const [start, isWhole] = [startOf("month", anyDay()), chance(0.5)];
      const end = add(start, below(3), "month");
      const [first, last] = isWhole ? [start, lastOfMonth(end)] : [dayIn(start), dayIn(end)].sort();
      const earlier = (day: string) => add(day, -count, unit);
      const earlierLast = isWhole && isByMonths ? lastOfMonth(earlier(last)) : earlier(last);
      const [metric, where] = [named(time(), ...input), colour()];
      const common = { groupBy: by(grain), ...zone() };
      return {
        request: { ...common, metrics: [named(metric, offset)], where: [...where, between(first, last)] },
        other: { ...common, metrics: [metric], where: [...where, between(earlier(first), earlierLast)] },
        expected: (rows) => rows.map((row) => (grain ? [add(row[0], Number(count), unit), row[1]] : row)),
      };
    },

    "a running total is made of its input's rows"() {
      const [input, kind] = [
        named(time(), pick(["total", "late", "late"])),
        pick(["running", "week", "month", ...fiscal]),
      ];
      const first = anyDay();
      const last = add(first, below(45), "day");
      const startFor = (day: string) =>
        kind === "running" ? "" : kind === "week" ? add(day, -6, "day") : PERIODS[kind](day);
      const common = { groupBy: by("day"), where: colour(), ...zone() };
      return {
        request: { ...common, metrics: [named(input, kind)], startTime: first, endTime: last },
        other: { ...common, metrics: [input] },
        expected: (rows) =>
          daysFrom(first, last).flatMap((day) => {
            const values = rows.filter(([each]) => each >= startFor(day) && each <= day).map(([, value]) => value);
            return values.length > 0 ? [[day, sum(values)]] : [];
          }),
      };
    },

    "conditions that mean the same give the same answer"() {
      const [own, input] = [time(), anyInput()];
      const offset = pick([[], [pick(OFFSETS)], [pick(OFFSETS)]]);
      const grain = pick(["day", "week", "month", "quarter", ...fiscal, ...(input.length > 1 ? [] : [undefined])]);
      const period = maybe(0.3, () => pick(["month", ...fiscal]));
      const start = anyDay();
      const days = period ? periodsAround(period, start, 1).days : daysFrom(start, add(start, below(40), "day"));
      const [first, last] = [days[0], days.at(-1)];
      const spellings = [
        { where: [`metric_time__day IN (${days.map((day) => `'${day}'`)})`] },
        { where: [`NOT (metric_time__day < '${first}' OR metric_time__day > '${last}')`] },
        { filters: [{ field: `event__${own}`, operator: "inBetween", values: [first, last] }] },
        { where: [`event__${own} BETWEEN DATE '${first}' AND DATE '${last}'`] },
        ...(period ? [{ where: [`metric_time__${period} = '${first}'`] }] : []),
      ];
      const common = { metrics: [named(own, ...input, ...offset)], groupBy: by(grain), ...zone() };
      // How far gaps are filled without a spine or a range is a convention.
      const compared = (rows) => (hasCalendar ? rows : rows.filter((row) => row.at(-1)));
      const isOpenTotal = !hasCalendar && input.length > 1;
      return {
        request: { ...common, ...(isOpenTotal ? pick([spellings[0], spellings[2]]) : pick(spellings)) },
        other: { ...common, where: [between(first, last)] },
        compared,
      };
    },

    "a range selects rows and changes no value"() {
      const isWindow = chance(0.35);
      const own = time();
      const offsets = [...OFFSETS, "1 month 1 year", "1 month 3 day", ...fiscal.map((grain) => `1 ${grain}`)];
      const metric = isWindow
        ? named(own, pick(["previous", "next", "smooth"]))
        : chance(0.5)
          ? named(own, "total", pick(offsets))
          : named(own, ...anyInput(), pick(OFFSETS));
      const grain = isWindow ? "month" : pick(["day", "week", "month", "quarter", ...fiscal]);
      const { starts, first, last, days } = periodsAround(grain, anyDay(), 1 + below(2));
      const selections = [
        { where: [between(first, last)] },
        { where: [`metric_time__${grain} IN (${starts.map((start) => `'${start}'`)})`] },
        { where: [`metric_time__day IN (${days.map((day) => `'${day}'`)})`] },
        { startTime: first, endTime: last },
      ];
      const common = { metrics: [metric], groupBy: [...by(grain), ...(chance(0.3) ? ["colour"] : [])], ...zone() };
      return {
        request: { ...common, ...pick(selections) },
        other: { ...common, ...(isWindow ? {} : { startTime: "2021-01-01", endTime: "2026-12-31" }) },
        expected: (rows) => rows.filter(([start]) => starts.includes(start)),
      };
    },

    "how a time is stored does not matter"() {
      const isInstant = chance(0.5);
      const stored = pick(Object.keys(isInstant ? INSTANTS : CALENDAR_DAYS).slice(1));
      const [timeZone, first] = [pick(ZONES), anyDay()];
      const metricsOf = (name: string) => [named("by", name), named("by", name, "before")];
      const range = chance(0.7) ? { startTime: first, endTime: add(first, below(70), "day") } : {};
      const common = { groupBy: by(pick(["day", "week", "month"])), ...range };
      return {
        request: { ...common, metrics: metricsOf(stored), timeZone },
        other: { ...common, metrics: metricsOf(isInstant ? "at" : "day"), timeZone: isInstant ? timeZone : "UTC" },
      };
    },

    "a balance is never added across time"() {
      const grain = pick(["week", "quarter", "year", ...fiscal.slice(0, 1)]);
      const common = { metrics: [named(time(), "balance", pick(OFFSETS))], where: colour(), ...zone() };
      return {
        request: { ...common, groupBy: by(grain) },
        other: { ...common, groupBy: by(grain === "week" ? "day" : "month") },
        expected: (rows) => regrouped(rows, PERIODS[grain], (values) => values.at(-1)),
      };
    },

    "hours are elapsed hours"() {
      const [timeZone, changes] = pick(Object.entries(CLOCK_CHANGES));
      const hourAt = (count: number) => new Date(Date.parse(change) + count * HOUR).toISOString().slice(0, 13);
      const change = pick(changes);
      const [from, to] = [below(8) - 5, below(32) - 3].sort((a, b) => a - b);
      const metric = pick([
        "at_total",
        "at_filled",
        "hour_ago",
        "hours_ago",
        "three_hours",
        "three_hours_people",
        "three_hours_middle",
        "three_hours_before",
      ]);
      const [first, last] = [`${hourAt(from)}:00:00Z`, `${hourAt(to)}:59:59Z`];
      const bounds = chance(0.5)
        ? { startTime: first, endTime: last }
        : { where: [`metric_time__hour BETWEEN '${first}' AND '${last}'`] };
      const common = { metrics: [metric], groupBy: by("hour"), ...bounds };
      const shown = (utc: string) => new Date(`${utc}Z`).toLocaleString("sv", { timeZone }).replace(" ", "T");
      return {
        request: { ...common, timeZone },
        other: common,
        expected: (rows) => regrouped(rows, shown, metric.startsWith("three") ? (values) => values.at(-1) : sum),
      };
    },
  };
}
