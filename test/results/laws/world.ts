// A project for the laws of time: rows that crowd around month ends, leap days and clock changes, each time stored in
// every usual way, and two fiscal calendars.
import { cumulative, derived, native, offset, simple } from "../../support/definitions.ts";
import type { Random } from "../../support/random.ts";
import { add, daysFrom, startOf } from "../property/calendar.ts";

export const DAYS = daysFrom("2023-01-01", "2024-12-31");
const CALENDAR = daysFrom("2021-01-01", "2026-12-31");
export const MONTH_ENDS = DAYS.filter((day) => /-(01|28|29|30|31)$/.test(day));

/** Each with the instants at which its clocks changed in 2024. */
export const CLOCK_CHANGES = {
  "Europe/Vienna": ["2024-03-31T01:00:00Z", "2024-10-27T01:00:00Z"],
  "America/Chicago": ["2024-03-10T08:00:00Z", "2024-11-03T07:00:00Z"],
  "Pacific/Auckland": ["2024-04-06T14:00:00Z", "2024-09-28T14:00:00Z"],
};
export const ZONES = ["UTC", "Asia/Kolkata", ...Object.keys(CLOCK_CHANGES)];
export const HOUR = 3_600_000;

/** Fiscal quarters are whole months, from February. Retail periods have 4, 4 and 5 weeks. */
export const fiscalQuarterOf = (day: string) =>
  add(startOf("quarter", add(startOf("month", day), -1, "month")), 1, "month");
export function retailPeriodOf(day: string): string {
  const weeks = Math.floor((Date.parse(day) - Date.parse("2020-12-28")) / (168 * HOUR));
  return add("2020-12-28", weeks - (weeks % 13) + Math.min(Math.floor((weeks % 13) / 4), 2) * 4, "week");
}

export const INSTANTS = {
  at: { grain: "second" },
  at_zoned: { grain: "second" },
  at_epoch: { grain: "second", sql: "to_timestamp(epoch)" },
  at_text: { grain: "second" },
  at_parsed: { grain: "second", sql: "strptime(at_text, '%Y-%m-%d %H:%M:%S')" },
  at_by_day: { grain: "day", sql: '"at"' },
  at_text_by_day: { grain: "day", sql: "at_text" },
};
export const CALENDAR_DAYS = {
  day: { grain: "day" },
  day_text: { grain: "day" },
  day_key: { grain: "day", sql: "strptime(CAST(day_key AS VARCHAR), '%Y%m%d')" },
  day_cast: { grain: "day", sql: "CAST(day AS TIMESTAMP)" },
  day_text_cast: { grain: "day", sql: "CAST(day_text AS TIMESTAMP)" },
  day_parts: { grain: "day", partition: true, sql: "CAST(y || '-' || m || '-' || d AS DATE)" },
};

/** The filter on its own time that the measure `late` has. */
const LATE = (time: string) => `event__${time}__extract_day >= 12 AND event__${time} < '2024-09-20'`;
const MEASURES = {
  total: { sql: "SUM(amount)" },
  people: { sql: "COUNT(DISTINCT person)" },
  middle: { sql: "MEDIAN(amount)" },
  late: { sql: "SUM(amount)", filter: LATE },
  balance: { sql: "SUM(amount)", isBalance: true },
  filled: { sql: "SUM(amount)", fillNullsWith: 0, joinToTimeSpine: true },
};
export const OFFSETS = ["3 day", "1 week", "1 month", "2 month", "1 quarter", "1 year"];
export const TOTALS = {
  running: { periodAgg: "last" },
  week: { window: "7 days", periodAgg: "last" },
  month: { grainToDate: "month", periodAgg: "average" },
};
export const named = (...parts: string[]) => parts.join("_").replaceAll(" ", "_");

function metricsOf(time: string, hasCalendar: boolean) {
  const measures = Object.entries(MEASURES).map(([name, { sql, filter, isBalance, ...more }]) =>
    simple(named(time, name), "events", sql, {
      time,
      filter: filter?.(time),
      nonAdditive: isBalance && { dimension: time, pick: "max" },
      ...more,
    }),
  );
  const totals = ["total", "late", "people", "filled"].flatMap((input) =>
    Object.entries(TOTALS).map(([name, settings]) =>
      cumulative(named(time, input, name), named(time, input), settings),
    ),
  );
  const total = named(time, "total");
  const byMonth = "OVER (ORDER BY metric_time__month";
  const offsets = [...measures, ...totals].flatMap(({ name }) =>
    OFFSETS.map((by) => offset(named(name, by), name, by)),
  );
  return [
    ...measures,
    ...totals,
    ...offsets,
    offset(named(total, "1 month", "1 year"), named(total, "1 month"), "1 year"),
    offset(named(total, "1 month", "3 day"), named(total, "1 month"), "3 day"),
    derived(named(time, "previous"), `${total} - LAG(${total}) ${byMonth})`),
    derived(named(time, "next"), `LEAD(${total}) ${byMonth})`),
    derived(named(time, "smooth"), `AVG(${total}) ${byMonth} ROWS BETWEEN 2 PRECEDING AND 1 FOLLOWING)`),
    ...(hasCalendar
      ? ["fiscal_quarter", "retail_period"].flatMap((grain) => [
          offset(named(total, "1", grain), total, `1 ${grain}`),
          ...["total", "late"].map((input) =>
            cumulative(named(time, input, grain), named(time, input), { grainToDate: grain, periodAgg: "last" }),
          ),
        ])
      : []),
  ];
}

function rowsOf({ pick, below, chance }: Random) {
  const changes = Object.values(CLOCK_CHANGES).flat();
  return Array.from({ length: 420 }, () => {
    const instant = chance(0.25)
      ? Date.parse(pick(changes)) + (below(480) - 240) * 60_000
      : Date.parse(pick(chance(0.5) ? MONTH_ENDS : DAYS)) + pick([0, below(86_400), 86_399]) * 1000;
    const time = new Date(instant).toISOString().slice(0, 19).replace("T", " ");
    const day = time.slice(0, 10);
    const parts = day.split("-").map(Number);
    const stored = [time, `${time}+00`, instant / 1000, time, day, day, day.replaceAll("-", ""), ...parts];
    return [...stored, pick(["red", "blue"]), below(12), 1 + below(99)];
  });
}

const COLUMNS = `"at" TIMESTAMP, at_zoned TIMESTAMPTZ, epoch BIGINT, at_text VARCHAR, day DATE, day_text VARCHAR,
  day_key BIGINT, y VARCHAR, m VARCHAR, d VARCHAR, colour VARCHAR, person BIGINT, amount BIGINT`;

export function projectOf(random: Random, hasCalendar: boolean) {
  const times = Object.entries({ ...INSTANTS, ...CALENDAR_DAYS }).map(([name, settings]) => ({ name, ...settings }));
  const metrics = [
    ...["at", "day"].flatMap((time) => metricsOf(time, hasCalendar)),
    ...times.flatMap(({ name }) => [
      simple(named("by", name), "events", "SUM(amount)", { time: name }),
      offset(named("by", name, "before"), named("by", name), "1 month"),
    ]),
    offset("hour_ago", "at_total", "1 hour"),
    offset("hours_ago", "at_total", "24 hours"),
    cumulative("three_hours", "at_total", { window: "3 hours", periodAgg: "last" }),
    cumulative("three_hours_people", "at_people", { window: "3 hours", periodAgg: "last" }),
    cumulative("three_hours_middle", "at_middle", { window: "3 hours", periodAgg: "last" }),
    offset("three_hours_before", "three_hours", "2 hours"),
  ];
  const customGrains = [{ name: "fiscal_quarter" }, { name: "retail_period" }];
  const definitions = {
    settings: { flavour: "duckdb" },
    timeSpines: hasCalendar ? [{ table: "calendar", column: "day", grain: "day", customGrains }] : [],
    datasets: [{ name: "events", table: "events", primaryEntity: "event", dimensions: [...times, { name: "colour" }] }],
    metrics,
    cubes: [
      {
        name: "daily",
        metrics: ["at", "day"].flatMap((time) => ["total", "late", "filled"].map((name) => named(time, name))),
        groupBy: ["metric_time__day", "colour"],
      },
    ],
  };
  return {
    tables: {
      events: { columns: COLUMNS, rows: rowsOf(random) },
      calendar: {
        columns: "day DATE, fiscal_quarter DATE, retail_period DATE",
        rows: CALENDAR.map((day) => [day, fiscalQuarterOf(day), retailPeriodOf(day)]),
      },
    },
    files: { "model.yml": native(definitions) },
  };
}
