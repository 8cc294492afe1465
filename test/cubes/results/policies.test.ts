import { beforeAll, expect, test } from "vitest";
import { build, rowsFrom, whyPassedOver } from "../../support/cubes.ts";
import { dataset, native, simple } from "../../support/definitions.ts";
import { useProject } from "../../support/project.ts";

const attribute = (name: string) => `\${caller.${name}}`;
/** Each applies to the team of its name. */
const RULES = {
  by_region: { table: "orders", rows: `region IN (${attribute("region")})` },
  by_day: { table: "orders", rows: `"at" >= DATE '2024-03-12'` },
  by_grant: { table: "orders", rows: "region IN (SELECT region FROM grants)" },
  correlated: { table: "orders", rows: "EXISTS (SELECT 1 FROM grants g WHERE g.region = orders.region)" },
  by_amount: { table: "orders", rows: "amount < 10" },
  by_tier: { table: "customers", rows: "tier = 1" },
};

const shop = useProject(
  {
    tables: {
      orders: `SELECT range % 7 AS customer, range + 1 AS amount, ['north', 'south', 'east', NULL][1 + range % 4] AS region,
        DATE '2024-03-10' + (range % 3)::INTEGER AS "at" FROM range(60)`,
      customers: "SELECT range AS customer, range % 2 AS tier FROM range(7)",
      grants: "SELECT 'east' AS region",
    },
    files: {
      "shop.yml": native({
        datasets: [
          dataset("orders", { entities: { customer: "foreign" }, dimensions: ["region"] }),
          {
            name: "customers",
            table: "customers",
            entities: [{ name: "customer", type: "primary" }],
            dimensions: [{ name: "tier" }],
          },
        ],
        metrics: [simple("revenue", "orders", "SUM(amount)"), simple("buyers", "orders", "COUNT(DISTINCT customer)")],
        cubes: [
          { name: "daily", metrics: ["revenue", "buyers"], groupBy: ["metric_time__day", "region", "customer__tier"] },
        ],
        policies: Object.entries(RULES).map(([name, rule]) => ({
          name,
          ...rule,
          unless: { team: Object.keys(RULES).filter((other) => other !== name) },
        })),
      }),
    },
  },
  { reacts: true },
);
beforeAll(() => build(shop, "daily"));

const REVENUE = { metrics: ["revenue"] };
const sumOf = (keeps: (n: number) => boolean) =>
  Array.from({ length: 60 }, (_, n) => (keeps(n) ? n + 1 : 0)).reduce((a, b) => a + b);

test.each([
  ["by_region", sumOf((n) => n % 4 < 2)],
  ["by_day", sumOf((n) => n % 3 === 2)],
  ["by_grant", sumOf((n) => n % 4 === 2)],
])("a cube that holds the columns of the policy %s answers its caller", async (team, revenue) => {
  const caller = await shop.as({ team, region: ["north", "south"] });
  expect(await rowsFrom(caller, "daily", REVENUE)).toEqual([[revenue]]);
  await rowsFrom(caller, "daily", { metrics: ["buyers"], groupBy: ["metric_time__day", "region", "customer__tier"] });
});

test.each([
  ["by_amount", REVENUE, /not grouped by amount, which the policy "by_amount" reads/],
  ["correlated", REVENUE, /not grouped by region/],
  ["by_tier", { ...REVENUE, groupBy: ["customer__tier"] }, /"by_tier" keeps from the caller, through a join/],
])("the policy %s sends its caller to the sources", async (team, request, reason) => {
  expect(await whyPassedOver(await shop.as({ team }), "daily", request)).toMatch(reason);
});

test("a policy on a table that the request does not read is no obstacle", async () => {
  expect(await rowsFrom(await shop.as({ team: "by_tier" }), "daily", REVENUE)).toEqual([[1830]]);
});
