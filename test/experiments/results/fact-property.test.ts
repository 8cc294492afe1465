import { describe, expect, test } from "vitest";
import { REQUESTS, SEEDS } from "../../results/property/runs.ts";
import { analyse, config, facts } from "../../support/experiments.ts";
import { useProject } from "../../support/project.ts";
import { type Random, seeded } from "../../support/random.ts";
import { scansOf } from "../../support/rows.ts";
import { factArms, passing, quantile, unitValue } from "./fact-reference.ts";

const timeAt = (hours: number) => new Date(Date.UTC(2024, 2, 1) + hours * 3_600_000).toISOString().slice(0, 19);
const total = (values) => values.reduce((a, b) => a + b, 0);
const TABLES = ["orders", "visits"];

const VALUES = [
  { column: "amount" },
  { column: "amount", aggregation: "max" },
  { column: "amount", aggregation: "count distinct" },
  { column: "$$count" },
  { column: "$$distinctDates" },
];
const YES_OR_NO = [
  { column: "$$distinctUsers" },
  { column: "$$distinctUsers", aggregateFilterColumn: "$$count", aggregateFilter: "< 2" },
  { column: "$$distinctUsers", aggregateFilterColumn: "amount", aggregateFilter: ">=3, != 5" },
];
const KINDS = ["proportion", "retention", "mean", "ratio", "ratio", "dailyParticipation", "unit", "event"];

/** Times lie on a coarse lattice, so that many fall exactly on a window's bounds. Visits know only a cookie. */
function randomData({ below, pick, chance }: Random) {
  const rows = (count: number, make: () => object) => Array.from({ length: count }, make);
  const event = () => ({
    id: chance(0.02) ? null : below(260),
    at: 3 * below(56),
    kind: pick(["a", "b", "c", null]),
    amount: chance(0.3) ? pick([0, -2, 2, 3, null]) : below(4000) / 16,
  });
  return {
    exposures: rows(400, () => {
      const user = below(240);
      return { user, at: 3 * below(40), variation: chance(0.04) ? below(3) : user % 2, city: user % 3 ? "a" : "b" };
    }),
    orders: rows(2500, event),
    visits: rows(1500, event),
  };
}

function randomMetric({ pick, maybe, chance }: Random, kind: string) {
  const side = (values) => ({
    factTableId: pick(TABLES),
    ...pick(values),
    rowFilters: maybe(0.5, () => [{ column: "kind", operator: "!=", values: [pick(["a", "b"])] }]),
  });
  const isQuantile = kind === "unit" || kind === "event";
  const numerators = {
    proportion: YES_OR_NO,
    retention: YES_OR_NO,
    ratio: [...VALUES, ...YES_OR_NO],
    dailyParticipation: VALUES.slice(-1),
    event: VALUES.slice(0, 1),
  };
  return {
    metricType: isQuantile ? "quantile" : kind,
    numerator: side(numerators[kind] ?? VALUES),
    denominator: kind === "ratio" ? side([...VALUES, YES_OR_NO[0]]) : undefined,
    quantileSettings: isQuantile
      ? { type: kind, quantile: pick([0.25, 0.5, 0.9]), ignoreZeros: chance(0.5) }
      : undefined,
    windowSettings: {
      type: pick(["none", "conversion", "lookback"]),
      delayValue: pick([0, 0, 6, -12]),
      windowValue: pick([24, 51]),
    },
    cappingSettings: maybe(0.4, () =>
      pick([
        { type: "absolute", value: pick([0.5, 40]) },
        { type: "percentile", value: 0.8, ignoreZeros: chance(0.5) },
      ]),
    ),
  };
}

function unitsOf(data, start: number, end: number, isActivated: boolean) {
  const exposures = data.exposures.filter(({ at }) => at >= start && at <= end);
  return [...new Set(exposures.map(({ user }) => user))].flatMap((user) => {
    const own = exposures.filter((row) => row.user === user);
    const first = Math.min(...own.map(({ at }) => at));
    const activating = data.orders.filter(
      ({ id, at, kind }) => id === user && kind === "c" && at >= first && at <= end,
    );
    const origin = isActivated ? Math.min(...activating.map(({ at }) => at)) : first;
    const variation = [...new Set(own.map(({ variation }) => variation))].join();
    return Number.isFinite(origin) ? [{ user, first, origin, variation, city: own[0].city }] : [];
  });
}

/** What a query gives for one group's rows. */
function queried(metric, rowsOf) {
  const perUnit = (side) => {
    const rows = passing(rowsOf(side.factTableId), side);
    const ids = [...new Set(rows.flatMap(({ id }) => id ?? []))];
    return {
      rows,
      values: ids.map((unit) =>
        unitValue(
          side,
          rows.filter(({ id }) => id === unit),
        ),
      ),
    };
  };
  const { numerator, denominator, quantileSettings: settings } = metric;
  const { rows, values } = perUnit(numerator);
  if (settings) {
    const all = settings.type === "unit" ? values : rows.flatMap(({ amount }) => amount ?? []);
    return quantile(
      all.filter((value) => value !== 0 || !settings.ignoreZeros),
      settings.quantile,
    );
  }
  // Plain sums and counts also have the rows of no unit.
  const sum = (side) => {
    const isOfRows = side.column === "$$count" || (side.column === "amount" && (!side.aggregation || !denominator));
    return isOfRows ? unitValue(side, perUnit(side).rows) : total(perUnit(side).values);
  };
  return denominator ? sum(numerator) / sum(denominator) : sum(numerator);
}

const expectNear = (actual, expected, message: string) =>
  expect(Math.abs(actual - expected), `${message}: ${actual} for ${expected}`).toBeLessThan(
    1e-7 * (1 + Math.abs(expected)),
  );

describe.each(SEEDS)("random fact metrics %i", (seed) => {
  const random = seeded(seed);
  const data = randomData(random);
  const metrics = Object.fromEntries(
    [...KINDS, ...KINDS, ...KINDS].map((kind, at) => [`m${at}`, randomMetric(random, kind)]),
  );
  const names = Object.keys(metrics);
  const events = (rows, idOf) =>
    rows.map(({ id, at, kind, amount }) => [id === null ? null : idOf(id), timeAt(at), kind, amount]);
  const served = useProject({
    tables: {
      exposures: {
        columns: "user_id INT, timestamp TIMESTAMP, experiment_id TEXT, variation_id INT, city TEXT",
        rows: data.exposures.map(({ user, at, variation, city }) => [user, timeAt(at), "e", variation, city]),
      },
      orders: { columns: "user_id INT, ts TIMESTAMP, kind TEXT, amount DOUBLE", rows: events(data.orders, Number) },
      visits: {
        columns: "cookie TEXT, ts TIMESTAMPTZ, kind TEXT, amount DECIMAL(10, 4)",
        rows: events(data.visits, (id) => `c${id}`),
      },
      links: "SELECT range AS user_id, 'c' || range AS cookie FROM range(260)",
    },
    files: {
      ...config({
        exposure: { dimensions: ["city"] },
        identityJoins: [{ ids: ["cookie", "user_id"], query: "SELECT * FROM links" }],
      }),
      ...facts({
        tables: {
          orders: {
            sql: `WITH recent AS (SELECT * FROM orders WHERE ts BETWEEN TIMESTAMP '{{startDate}}' AND TIMESTAMP '{{endDate}}')
              SELECT user_id, ts AS timestamp, kind, amount FROM recent`,
          },
          visits: { userIdTypes: ["cookie"], sql: "SELECT cookie, ts AS timestamp, kind, amount FROM visits" },
        },
        filters: { "orders.c": "kind = 'c'" },
        metrics: {
          ...metrics,
          active: { metricType: "proportion", numerator: { factTableId: "orders", filters: ["c"] } },
        },
      }),
    },
  });

  test("an analysis gives the rows of a plain evaluation, from one scan of each table", {
    timeout: 900_000,
  }, async () => {
    const { pick, chance } = random;
    for (let count = 0; count < REQUESTS / 10; count++) {
      const [start, end, isActivated, isSplit, usesCuped] = [
        pick([24, 36]),
        pick([96, 123]),
        chance(0.3),
        chance(0.4),
        count % 2 === 0,
      ];
      const asked = names.slice((count % 3) * KINDS.length).slice(0, KINDS.length);
      const request = {
        metrics: asked,
        startTime: timeAt(start),
        endTime: timeAt(end),
        activationMetric: isActivated ? "active" : undefined,
        dimension: isSplit ? "exp:city" : undefined,
        regressionAdjustmentEnabled: usesCuped,
        regressionAdjustmentDays: 1,
      };
      const { rows, sql } = await analyse(served, request);
      expect(rows).toHaveLength(asked.length * (isSplit ? 4 : 2));
      const units = unitsOf(data, start, end, isActivated);
      const rowsOf = (table, user) => data[table].filter(({ id }) => id === user);
      for (const row of rows) {
        const metric = metrics[row.metric];
        const context = { rowsOf, end, usesCuped, lead: Math.min(0, metric.windowSettings.delayValue) };
        const expected = factArms(metric, units, ({ city }) => !isSplit || city === row.dimension, context)[
          row.variation
        ];
        for (const key of ["users", "mean", "stddev", ...(row.stats_error ? [] : ["uplift"])])
          expectNear(row[key], expected[key], `${key} of ${JSON.stringify([metric, request])}`);
      }
      expect(rows.filter(({ stats_error }) => stats_error).length).toBeLessThan(rows.length / 4);
      for (const table of [...TABLES, "exposures"]) expect(scansOf(sql, table), table).toBeLessThanOrEqual(1);
    }
  });

  test.each([
    [[], () => true],
    [["metric_time__day"], ({ at }, [day]) => timeAt(at).startsWith(day)],
    [["kind"], (row, [kind]) => row.kind === kind],
  ])("a query by %j gives the values of a plain evaluation", async (groupBy, isInGroup) => {
    const rows = await served.rows({ metrics: names, groupBy });
    expect(rows.length).toBeGreaterThan(groupBy.length * 3);
    for (const row of rows)
      for (const [at, name] of names.entries()) {
        const expected = queried(metrics[name], (table) => data[table].filter((each) => isInGroup(each, row)));
        const actual = row[groupBy.length + at];
        if (Number.isFinite(expected)) expectNear(actual, expected, JSON.stringify([row[0], metrics[name]]));
        else expect(actual).toBeNull();
      }
  });
});
