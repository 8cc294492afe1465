import { describe, expect, test } from "vitest";
import { dataset, derived, native, simple } from "../support/definitions.ts";
import { useProject } from "../support/project.ts";
import { scansOf } from "../support/rows.ts";

const lookup = (name: string, entities: object, dimensions: (string | object)[]) => ({
  ...dataset(name, { entities }),
  time: undefined,
  primaryEntity: undefined,
  dimensions: dimensions.map((each) => (typeof each === "string" ? { name: each } : each)),
});
const day = { name: "day", grain: "day", partition: true };

const shop = useProject({
  tables: {
    orders: {
      columns: '"at" DATE, day DATE, sale INT, customer INT, store INT, amount INT',
      rows: [
        ["2024-01-01", "2024-01-01", 1, 1, 1, 100],
        ["2024-01-15", "2024-01-15", 2, 1, 2, 100],
        ["2024-02-01", "2024-02-01", 3, 2, 1, 30],
        ["2024-02-02", "2024-02-02", 4, 9, null, 7],
      ],
    },
    visits: {
      columns: '"at" DATE, customer INT',
      rows: [
        ["2024-01-01", 1],
        ["2024-01-01", 3],
        ["2024-01-02", null],
        ["2024-01-02", 4],
      ],
    },
    items: {
      columns: '"at" DATE, sale INT, sku TEXT, units INT',
      rows: [
        ["2024-01-01", 1, "x", 1],
        ["2024-01-01", 1, "y", 3],
      ],
    },
    customers: {
      columns: "customer INT, country TEXT, region INT",
      rows: [
        [1, "DE", 1],
        [2, "US", 2],
        [3, null, null],
        [4, "JP", 3],
        [5, "FR", 1],
      ],
    },
    stores: {
      columns: "store INT, region INT",
      rows: [
        [1, 2],
        [2, 2],
      ],
    },
    regions: {
      columns: "region INT, title TEXT, planet INT",
      rows: [
        [1, "Europe", 1],
        [2, "America", 1],
        [3, "Asia", 1],
      ],
    },
    planets: { columns: "planet INT, star TEXT", rows: [[1, "Sun"]] },
    plans: {
      columns: "customer INT, plan TEXT, since DATE, until DATE",
      rows: [
        [1, "free", "2023-01-01", "2024-01-15"],
        [1, "pro", "2024-01-15", null],
        [2, "pro", "2024-03-01", null],
      ],
    },
    moods: {
      columns: "customer INT, day DATE, mood TEXT",
      rows: [
        [1, "2024-01-01", "glad"],
        [1, "2024-01-02", "glad"],
        [1, "2024-01-15", "sad"],
      ],
    },
  },
  files: {
    "shop.yml": native({
      datasets: [
        dataset("orders", { entities: { sale: "primary", customer: "foreign", store: "foreign" }, dimensions: [day] }),
        dataset("visits", { entities: { customer: "foreign" } }),
        dataset("items", { entities: { sale: "foreign" }, dimensions: ["sku"] }),
        lookup("customers", { customer: "primary", region: "foreign" }, ["country"]),
        lookup("stores", { store: "primary", region: "foreign" }, []),
        lookup("regions", { region: "primary", planet: "foreign" }, ["title"]),
        lookup("planets", { planet: "primary" }, ["star"]),
        lookup("plans", { customer: "natural" }, [
          "plan",
          { name: "since", grain: "day", validity: "start" },
          { name: "until", grain: "day", validity: "end" },
        ]),
        lookup("moods", { customer: "primary" }, ["mood", day]),
      ],
      metrics: [
        simple("revenue", "orders", "SUM(amount)"),
        simple("visits", "visits", "COUNT(*)"),
        simple("sad_visits", "visits", "COUNT(*)", { filter: "customer__mood = 'sad'" }),
        simple("units", "items", "SUM(units)"),
        { name: "revenue_per_visit", type: "ratio", numerator: "revenue", denominator: "visits" },
        derived("revenue_per_unit", "revenue / units"),
        derived("revenue_or_nothing", "COALESCE(revenue, 0)"),
      ],
    }),
  },
});

describe("joins", () => {
  test("put unmatched rows in a NULL group", async () => {
    expect(await shop.rows({ metrics: ["revenue"], groupBy: ["customer__country"] })).toEqual([
      ["DE", 200],
      ["US", 30],
      [null, 7],
    ]);
  });

  test("go two hops, by each path", async () => {
    expect(
      await shop.rows({ metrics: ["revenue"], groupBy: ["customer__region__title", "store__region__title"] }),
    ).toEqual([
      ["America", "America", 30],
      ["Europe", "America", 200],
      [null, null, 7],
    ]);
  });

  test("find the start of a path that has only one", async () => {
    expect(await shop.rows({ metrics: ["visits"], groupBy: ["region__title"] })).toEqual([
      ["Asia", 1],
      ["Europe", 1],
      [null, 2],
    ]);
  });

  test("are made only for what the request needs", async () => {
    const sql = await shop.sql({ metrics: ["revenue"], groupBy: ["customer", "store__region"] });
    expect(["orders", "stores", "customers", "regions"].map((table) => scansOf(sql, table))).toEqual([1, 1, 0, 0]);
  });

  test("take the version that was current at the fact's time", async () => {
    expect(await shop.rows({ metrics: ["revenue"], groupBy: ["customer__plan"] })).toEqual([
      ["free", 100],
      ["pro", 100],
      [null, 37],
    ]);
  });

  test("match partitions that both sides have", async () => {
    expect(await shop.rows({ metrics: ["revenue"], groupBy: ["customer__mood"] })).toEqual([
      ["glad", 100],
      ["sad", 100],
      [null, 37],
    ]);
  });

  test("that repeat rows do not inflate a metric that did not ask for them", async () => {
    expect(await shop.rows({ metrics: ["visits", "sad_visits"] })).toEqual([[4, 1]]);
  });

  test.each([
    ["region__title", "customer__region__title"],
    ["sku", "primary or unique"],
    ["planet__star", "customer__region__planet"],
    ["star", "more than 2 must be spelled out"],
    ["customer__contry", 'Did you mean "customer__country"'],
  ])("refuse %s, and say what to do", async (name, advice) => {
    expect(await shop.refusal({ metrics: ["revenue"], groupBy: [name] })).toContain(advice);
  });
});

describe("several fact tables", () => {
  test("merge their NULL groups, and keep a group that only one has", async () => {
    expect(
      await shop.rows({ metrics: ["revenue", "visits", "revenue_per_visit"], groupBy: ["customer__country"] }),
    ).toEqual([
      ["DE", 200, 1, 200],
      ["JP", null, 1, null],
      ["US", 30, null, null],
      [null, 7, 2, 3.5],
    ]);
  });

  test("are aggregated apart, so a ratio across grains is not fanned out", async () => {
    expect(await shop.rows({ metrics: ["revenue_per_unit"], groupBy: ["sale"], where: ["sale = 1"] })).toEqual([
      [1, 25],
    ]);
  });

  test("give a derived metric no value in a group that is only another's", async () => {
    expect(
      await shop.rows({
        metrics: ["revenue_or_nothing", "visits"],
        groupBy: ["customer__country"],
        where: ["customer = 4"],
      }),
    ).toEqual([["JP", null, 1]]);
  });

  test("must all have each group-by", async () => {
    expect(await shop.refusal({ metrics: ["revenue", "visits"], groupBy: ["store"] })).toContain('"visits"');
  });
});

describe("without metrics", () => {
  test("the answer is the distinct combinations, with none lost to a join", async () => {
    expect(await shop.rows({ groupBy: ["customer__country", "region__title"] })).toEqual([
      ["DE", "Europe"],
      ["FR", "Europe"],
      ["JP", "Asia"],
      ["US", "America"],
      [null, null],
    ]);
  });

  test("duplicates can be kept, or only the extremes asked for", async () => {
    expect(await shop.rows({ groupBy: ["customer__mood"], distinct: false })).toEqual([["glad"], ["glad"], ["sad"]]);
    const { body } = await shop.ask({ groupBy: ["customer__country"], minMaxOnly: true });
    expect(body.columns.map(({ name }) => name)).toEqual(["customer__country__min", "customer__country__max"]);
    expect(body.rows).toEqual([["DE", "US"]]);
  });

  test("metric_time is the periods of the range", async () => {
    expect(
      await shop.rows({ groupBy: ["metric_time__month"], startTime: "2024-01-15", endTime: "2024-03-01" }),
    ).toEqual([["2024-01-01"], ["2024-02-01"], ["2024-03-01"]]);
    expect(await shop.refusal({ groupBy: ["metric_time"] })).toContain("startTime and endTime");
  });
});

test("every listed dimension can be grouped by", async () => {
  const { body } = await shop.call("GET", "/v1/dimensions?metrics=revenue,visits");
  const names = body.dimensions.map(({ name }) => name);
  expect(names).toEqual(
    expect.arrayContaining(["metric_time", "customer", "customer__country", "customer__region__title"]),
  );
  expect(names).not.toContain("store");
  expect(await shop.rows({ metrics: ["revenue", "visits"], groupBy: names })).not.toEqual([]);
});
