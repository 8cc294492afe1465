// Random tables, metrics and requests. Each piece has its SQL beside its meaning in JavaScript.
import type { Random } from "../../support/random.ts";
import { add, daysFrom, startOf, weekday } from "./calendar.ts";

export const SPINE = daysFrom("2023-11-01", "2024-07-31");
const DAYS = daysFrom("2023-12-20", "2024-04-05");
const MONTH_ENDS = DAYS.filter((day) => /-(01|28|29|30|31)$/.test(day));
const SHOPS = [
  { shop: 1, region: "north" },
  { shop: 2, region: "south" },
  { shop: 3, region: null },
];

const known = (rows, column) => rows.map((row) => row[column]).filter((value) => value !== null);
const total = (values) => (values.length > 0 ? values.reduce((a, b) => a + b) : null);
const median = (values) => {
  const sorted = values.toSorted((a, b) => a - b);
  return values.length > 0 ? (sorted[(values.length - 1) >> 1] + sorted[values.length >> 1]) / 2 : null;
};

const AGGREGATES = [
  { sql: "SUM(amount)", of: (rows) => total(known(rows, "amount")) },
  { sql: "COUNT(*)", of: (rows) => rows.length },
  { sql: "COUNT(amount)", of: (rows) => known(rows, "amount").length },
  { sql: "MAX(amount)", of: (rows) => (known(rows, "amount").length > 0 ? Math.max(...known(rows, "amount")) : null) },
  {
    sql: "AVG(amount)",
    of: (rows) =>
      known(rows, "amount").length > 0 ? total(known(rows, "amount")) / known(rows, "amount").length : null,
  },
  { sql: "COUNT(DISTINCT person)", of: (rows) => new Set(known(rows, "person")).size },
  { sql: "COUNT(DISTINCT person)", of: (rows) => new Set(known(rows, "person")).size },
  { sql: "COUNT(DISTINCT amount) + COUNT(*)", of: (rows) => new Set(known(rows, "amount")).size + rows.length },
  { sql: "SUM(DISTINCT amount)", of: (rows) => total([...new Set(known(rows, "amount"))]) },
  { sql: "MEDIAN(amount)", of: (rows) => median(known(rows, "amount")) },
];

const ROW_FILTERS = [
  { sql: "colour = 'red'", field: "colour", holds: (row) => row.colour === "red" },
  { sql: "colour <> 'red' OR colour IS NULL", field: "colour", holds: (row) => row.colour !== "red" },
  { sql: "shop__region = 'north'", field: "shop__region", holds: (row) => row.shop__region === "north" },
];

export const TIME_CUTS = {
  metric_time__day: (day) => day,
  metric_time__week: (day) => startOf("week", day),
  metric_time__month: (day) => startOf("month", day),
  metric_time__quarter: (day) => startOf("quarter", day),
  metric_time__extract_dow: weekday,
};

export function randomWorld(random: Random, hasSpine: boolean) {
  const { pick, chance, maybe, below } = random;
  const day = () => pick(chance(0.25) ? MONTH_ENDS : DAYS);
  const row = () => {
    const shop = pick([1, 1, 2, 3, 4, null]);
    const region = SHOPS.find((each) => each.shop === shop)?.region ?? null;
    const [person, colour, amount] = [
      pick([1, 2, 3, 4, 5, null]),
      pick(["red", "red", "blue", null]),
      pick([1, 2, 3, 5, 8, 0, -4, null]),
    ];
    return { made: day(), paid: chance(0.1) ? null : day(), shop, person, colour, amount, shop__region: region };
  };
  const facts = {
    sales: Array.from({ length: 20 + below(50) }, row),
    refunds: Array.from({ length: 3 + below(20) }, row),
  };

  const metrics = [];
  const define = (metric) => metrics.push({ name: `m${metrics.length}`, ...metric });
  const among = (test) => pick(metrics.filter(test));
  const filter = (probability) => maybe(probability, () => pick(ROW_FILTERS));
  for (let count = 0; count < 16; count++) {
    define({
      type: "simple",
      dataset: chance(0.8) ? "sales" : "refunds",
      time: chance(0.85) ? "made" : "paid",
      aggregate: pick(AGGREGATES),
      filter: filter(0.35),
      snapshot: maybe(0.15, () => ({ pick: pick(["min", "max"]), per: chance(0.5) ? ["person"] : [] })),
      fill: maybe(0.2, () => pick([0, 7])),
      onSpine: chance(0.15),
    });
  }
  for (let count = 0; count < 14; count++) {
    const span = pick([
      {},
      {},
      { window: [3, "day"] },
      { window: [1, "week"] },
      { window: [1, "month"] },
      { toDate: "month" },
      { toDate: "week" },
    ]);
    define({
      type: "cumulative",
      input: among(({ type }) => type === "simple"),
      ...span,
      periodAgg: pick(["first", "last", "average"]),
      filter: filter(0.15),
    });
  }
  for (let count = 0; count < 4; count++) {
    const events = () => among(({ type, snapshot }) => type === "simple" && !snapshot);
    define({
      type: "conversion",
      base: events(),
      conversion: events(),
      window: pick([undefined, [5, "day"], [1, "month"]]),
      isRate: chance(0.5),
    });
  }
  const shift = () =>
    pick([
      { by: [2, "day"] },
      { by: [1, "week"] },
      { by: [1, "month"] },
      { by: [1, "month"] },
      { by: [1, "quarter"] },
      { toStartOf: "month" },
    ]);
  const hasConversion = (metric) =>
    metric.type === "conversion" || metric.inputs?.some((input) => hasConversion(input.metric));
  for (let count = 0; count < 22; count++) {
    const input = () => {
      const metric = pick(metrics);
      return { metric, filter: filter(0.2), shift: hasConversion(metric) ? undefined : maybe(0.45, shift) };
    };
    const formula = pick([
      { sql: "a + b", of: (a, b) => (a === null || b === null ? null : a + b) },
      { sql: "a / b", of: (a, b) => (a === null || !b ? null : a / b) },
      { sql: "COALESCE(a, 100) - COALESCE(b, 0)", of: (a, b) => (a ?? 100) - (b ?? 0) },
    ]);
    define({ type: "derived", formula, inputs: [input(), input()] });
  }

  function request() {
    const times = pick([
      [],
      ["day"],
      ["day"],
      ["day"],
      ["week"],
      ["month"],
      ["month"],
      ["quarter"],
      ["week", "month"],
      ["extract_dow"],
    ]);
    const [from, to] = [day(), add(day(), below(30), "day")].sort();
    const bound = day();
    const timeFilter = maybe(0.3, () =>
      pick([
        { sql: `metric_time__day >= '${bound}'`, from: bound, holds: (time) => time >= bound },
        { sql: `metric_time__month < '${bound}'`, holds: (time) => startOf("month", time) < bound },
        { sql: "metric_time__extract_dow <> 3", isIrregular: true, holds: (time) => weekday(time) !== 3 },
        {
          sql: `metric_time__day > '${bound}' OR colour = 'red'`,
          isIrregular: true,
          isMixed: true,
          holds: (time, row) => time > bound || row?.colour === "red",
        },
      ]),
    );
    // Without a spine, how far an open range goes is a matter of convention, which other tests pin down.
    const isBounded = !hasSpine || chance(0.4);
    return {
      metrics: [...new Set(Array.from({ length: 1 + below(3) }, () => pick(metrics)))],
      groupBy: [...times.map((cut) => `metric_time__${cut}`), ...random.some(["colour", "shop__region"], 2)],
      filter: filter(0.2),
      timeFilter,
      startTime: isBounded && (!hasSpine || chance(0.8)) ? from : undefined,
      endTime: isBounded && (!hasSpine || chance(0.8)) ? to : undefined,
    };
  }
  return { facts, metrics, request, project: projectOf(facts, metrics, hasSpine) };
}

function projectOf(facts, metrics, hasSpine) {
  const table = (rows) => ({
    columns: "made DATE, paid DATE, shop INT, person INT, colour TEXT, amount INT",
    rows: rows.map(({ made, paid, shop, person, colour, amount }) => [made, paid, shop, person, colour, amount]),
  });
  const dataset = (name) => ({
    name,
    table: name,
    entities: ["shop", "person"].map((entity) => ({ name: entity, type: "foreign" })),
    dimensions: [{ name: "made", grain: "day" }, { name: "paid", grain: "day" }, { name: "colour" }],
  });
  const shops = {
    name: "shops",
    table: "shops",
    entities: [{ name: "shop", type: "primary" }],
    dimensions: [{ name: "region" }],
  };
  const timeSpines = hasSpine ? [{ table: "days", column: "day", grain: "day" }] : [];
  return {
    tables: {
      sales: table(facts.sales),
      refunds: table(facts.refunds),
      shops: { columns: "shop INT, region TEXT", rows: SHOPS.map(Object.values) },
      days: { columns: "day DATE", rows: SPINE.map((day) => [day]) },
    },
    files: {
      "model.yml": JSON.stringify({
        vernier: 1,
        datasets: [dataset("sales"), dataset("refunds"), shops],
        timeSpines,
        metrics: metrics.map(definitionOf),
      }),
    },
  };
}

export function definitionOf(metric) {
  const { name, type } = metric;
  const common = { name, type, filter: metric.filter?.sql, window: metric.window?.join(" ") };
  if (type === "cumulative")
    return { ...common, input: metric.input.name, grainToDate: metric.toDate, periodAgg: metric.periodAgg };
  if (type === "conversion") {
    return {
      ...common,
      base: metric.base.name,
      conversion: metric.conversion.name,
      entity: "person",
      calculation: metric.isRate ? "conversion_rate" : "conversions",
    };
  }
  if (type === "derived") {
    const inputs = metric.inputs.map(({ metric, filter, shift }, index) => ({
      metric: metric.name,
      alias: "ab"[index],
      filter: filter?.sql,
      offset: shift?.by?.join(" "),
      offsetToGrain: shift?.toStartOf,
    }));
    return { ...common, sql: metric.formula.sql, inputs };
  }
  const { dataset, time, aggregate, snapshot, fill, onSpine } = metric;
  return {
    ...common,
    dataset,
    time,
    sql: aggregate.sql,
    nonAdditive: snapshot && { dimension: time, ...snapshot },
    fillNullsWith: fill,
    joinToTimeSpine: onSpine,
  };
}
