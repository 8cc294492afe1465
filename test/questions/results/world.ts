// A random shop, and random combinations of a request's questions. Each piece has its meaning in JavaScript.
import { add, daysFrom, startOf, weekday } from "../../results/property/calendar.ts";
import { cumulative, native, simple } from "../../support/definitions.ts";
import type { Random } from "../../support/random.ts";

const DAYS = daysFrom("2023-11-01", "2024-04-30");
const REGIONS = { 1: "north", 2: "south", 3: null };
const WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

const known = (rows, column) => rows.map((row) => row[column]).filter((value) => value !== null);
const sumOf = (rows) => (known(rows, "amount").length > 0 ? known(rows, "amount").reduce((a, b) => a + b) : null);
const peopleIn = (rows) => new Set(known(rows, "person")).size;
const medianOf = (rows) => {
  const sorted = known(rows, "amount").sort((a, b) => a - b);
  return sorted.length > 0 ? (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2 : null;
};
const divided = (a, b) => (a === null || !b ? null : a / b);

export function periodsOf({ weekStart = "monday", fiscalYearStart = 1 }) {
  const fiscal = (months) => (day) =>
    add(startOf("month", day), -((Number(day.slice(5, 7)) - fiscalYearStart + 12) % months), "month");
  return {
    day: (day) => day,
    week: (day) => add(day, -((weekday(day) - 1 - WEEKDAYS.indexOf(weekStart) + 7) % 7), "day"),
    month: (day) => startOf("month", day),
    fiscal_quarter: fiscal(3),
    fiscal_year: fiscal(12),
  };
}

/** `counts` says whether a row of `day` counts on the day `on`. */
export const METRICS = {
  revenue: { table: "sales", of: sumOf },
  orders: { table: "sales", of: (rows) => rows.length },
  buyers: { table: "sales", of: peopleIn },
  middle: { table: "sales", of: medianOf },
  red_buyers: { table: "sales", of: peopleIn, keeps: (row) => row.colour === "red" },
  refunded: { table: "refunds", of: sumOf },
  balance: { table: "sales", of: sumOf, isLastOfPerson: true },
  refund_rate: { inputs: ["refunded", "revenue"], of: divided },
  per_buyer: { inputs: ["revenue", "buyers"], of: divided, adHoc: { type: "derived", sql: "revenue / buyers" } },
  recent_buyers: { table: "sales", of: peopleIn, counts: (day, on) => day > add(on, -7, "day") },
  week_to_date: { table: "sales", of: sumOf, counts: (day, on, periods) => day >= periods.week(on) },
  quarter_to_date: {
    table: "sales",
    of: peopleIn,
    counts: (day, on, periods) => day >= periods.fiscal_quarter(on),
    adHoc: { type: "cumulative", input: "buyers", grainToDate: "fiscal_quarter", periodAgg: "last" },
  },
};

export const DIMENSIONS = {
  colour: { of: (row) => row.colour },
  shop__region: { of: (row) => row.region },
  person: { of: (row) => row.person },
  size: { of: (row) => (row.amount === null ? null : Math.floor(row.amount / 4)), sql: "floor(amount / 4e0)" },
  shelf: {
    of: (row) => (row.colour === "red" && row.region === "north" ? "front" : "back"),
    sql: "CASE WHEN colour = 'red' AND shop__region = 'north' THEN 'front' ELSE 'back' END",
  },
  is_early: { ofDay: (day) => weekday(day) < 4, sql: "metric_time__extract_dow < 4" },
};

export const CONDITIONS = {
  "colour <> 'blue'": (row) => row.colour !== null && row.colour !== "blue",
  "shelf = 'back'": (row) => DIMENSIONS.shelf.of(row) === "back",
};

export function randomShop(random: Random) {
  const { pick, below } = random;
  const row = () => {
    const shop = pick([1, 1, 2, 3, 4, null]);
    return {
      at: `${pick(DAYS)} ${pick(["03", "20"])}:00:00`,
      shop,
      person: pick([1, 2, 3, 4, 5, 6, null]),
      colour: pick(["red", "red", "blue", "Other", null]),
      amount: pick([1, 2, 3, 5, 8, 0, -4, null]),
      region: REGIONS[shop] ?? null,
    };
  };
  const facts = {
    sales: Array.from({ length: 150 + below(100) }, row),
    refunds: Array.from({ length: 20 + below(30) }, row),
  };
  const table = (rows) => ({
    columns: '"at" TIMESTAMP, shop INT, person INT, colour TEXT, amount INT',
    rows: rows.map((each) => Object.values(each).slice(0, -1)),
  });
  const dataset = (name) => ({
    name,
    table: name,
    time: "at",
    entities: ["shop", "person"].map((entity) => ({ name: entity, type: "foreign" })),
    dimensions: [{ name: "at", grain: "day" }, { name: "colour" }, { name: "amount" }],
  });
  const definitions = native({
    datasets: [
      dataset("sales"),
      dataset("refunds"),
      {
        name: "shops",
        table: "shops",
        entities: [{ name: "shop", type: "primary" }],
        dimensions: [{ name: "region" }],
      },
    ],
    metrics: [
      simple("revenue", "sales", "SUM(amount)"),
      simple("orders", "sales", "COUNT(*)"),
      simple("buyers", "sales", "COUNT(DISTINCT person)"),
      simple("middle", "sales", "MEDIAN(amount)"),
      simple("red_buyers", "sales", "COUNT(DISTINCT person)", { filter: "colour = 'red'" }),
      simple("refunded", "refunds", "SUM(amount)"),
      simple("balance", "sales", "SUM(amount)", { nonAdditive: { dimension: "at", pick: "max", per: ["person"] } }),
      { name: "refund_rate", type: "ratio", numerator: "refunded", denominator: "revenue" },
      cumulative("recent_buyers", "buyers", { window: "7 days", periodAgg: "last" }),
      cumulative("week_to_date", "revenue", { grainToDate: "week", periodAgg: "last" }),
    ],
    cubes: [
      {
        name: "daily",
        metrics: ["revenue", "orders", "refunded"],
        groupBy: ["metric_time__day", "colour", "shop__region", "person", "amount"],
      },
    ],
    policies: ["sales", "refunds"].map((name) => ({ name, table: name, rows: `person IN (\${caller.people})` })),
  });
  const shops = { columns: "shop INT, region TEXT", rows: Object.entries(REGIONS) };
  const tables = { sales: table(facts.sales), refunds: table(facts.refunds), shops };
  return { facts, project: { tables, files: { "shop.yml": definitions } } };
}

export function randomRequest(random: Random) {
  const { pick, chance, maybe, below } = random;
  const grain = pick([undefined, undefined, "day", "week", "week", "month", "fiscal_quarter", "fiscal_year"]);
  const fillGaps = grain !== undefined && chance(0.3);
  const others = random.some(Object.keys(DIMENSIONS), 2);
  const groupBy = [...(grain ? [`metric_time__${grain}`] : []), ...others];
  const hasWindows = grain !== undefined && !others.includes("is_early") && chance(0.3);
  const all = Object.keys(METRICS).filter((name) => hasWindows || !METRICS[name].counts);
  const offered = chance(0.15) ? ["revenue", "orders", "refund_rate"] : all;
  const metrics = [...new Set(Array.from({ length: 1 + below(3) }, () => pick(offered)))];
  const ranked = others.filter((name) => name !== "is_early");
  const isByDays = hasWindows || grain === "day" || grain === "week" || others.includes("is_early");
  // A month has these days whichever it is, so a range means the same a month earlier.
  const day = () => pick(DAYS.filter((each) => each >= "2024-01" && each.slice(8) <= "27"));
  const [startTime, endTime] = [day(), day()].sort();
  const totals = maybe(0.5, () =>
    Array.from({ length: 1 + below(3) }, () => groupBy.filter((_, at) => (hasWindows && at === 0) || chance(0.4))),
  );
  return {
    metrics,
    groupBy,
    adHocMetrics: metrics.flatMap((name) => (METRICS[name].adHoc ? [{ name, ...METRICS[name].adHoc }] : [])),
    adHocDimensions: Object.entries(DIMENSIONS).flatMap(([name, { sql }]) => (sql ? [{ name, sql }] : [])),
    where: [...(chance(0.25) ? [pick(Object.keys(CONDITIONS))] : []), ...(chance(0.15) ? [`${metrics[0]} > 2`] : [])],
    totals,
    top: maybe(ranked.length > 0 ? 0.4 : 0, () => {
      const dimension = pick(ranked);
      // Engines write a fraction as text in ways of their own.
      const other = dimension !== "size" && chance(0.5) ? "Other" : undefined;
      return { dimension, by: pick(["revenue", "orders", "buyers", "refund_rate"]), count: 1 + below(3), other };
    }),
    compare: maybe(0.4, () => ({
      offset: pick(isByDays ? ["1 week", "3 days"] : ["1 month", "1 quarter", "2 weeks"]),
    })),
    fillGaps,
    startTime,
    endTime,
    exactRange: chance(0.4),
    weekStart: maybe(0.6, () => pick(WEEKDAYS)),
    fiscalYearStart: maybe(0.8, () => 1 + below(12)),
    timeZone: maybe(0.25, () => "Asia/Tokyo"),
    pageSize: pick([20, 1000]),
    useCache: false,
  };
}
