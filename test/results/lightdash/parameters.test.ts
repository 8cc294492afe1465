// biome-ignore-all lint/suspicious/noTemplateCurlyInString: Lightdash writes its references this way
import { expect, test } from "vitest";
import { parsed } from "../../cli/run.ts";
import { useProject } from "../../support/project.ts";
import { amountOf, dbt, model, NOW, tables, toCustomers } from "./shop.ts";

const parameters = {
  floor: { options: [2, 5], default: 5 },
  rate: { type: "number", allow_custom_values: true, default: 2 },
  statuses: { multiple: true, options: ["paid", "shipped", { label: "New", value: "placed" }], default: ["paid"] },
  code: { allow_custom_values: true },
  since: { type: "date", allow_custom_values: true, default: "2024-05-15" },
  until: { type: "date", allow_custom_values: true, default: "today" },
  basis: { options: ["amount", "fee", "credit"], default: "amount" },
  grain: { options: ["month", "year"], default: "month" },
};
const sumWhere = (condition: string) => ({ type: "sum", sql: `CASE WHEN ${condition} THEN \${amount} END` });

const shop = useProject({
  tables,
  files: {
    "lightdash.config.yml": JSON.stringify({ parameters }),
    "shop.yml": dbt(
      model(
        "orders",
        {
          parameters: { days: { type: "number", allow_custom_values: true, default: 7 } },
          joins: [{ ...toCustomers, type: "inner" }],
          metrics: {
            dear: sumWhere("${fee} >= ${ld.parameters.floor}"),
            scaled: { type: "number", sql: "${total}-${lightdash.parameters.rate}*SUM(${fee})" },
            listed: sumWhere("${status} IN (${ld.parameters.statuses})"),
            filtered: { type: "sum", sql: "${amount}", filters: [{ status: "${ld.parameters.statuses}" }] },
            coded: sumWhere("${code} = ${ld.parameters.code} -- not ${ld.parameters.code}\n"),
            prefixed: sumWhere("${code} LIKE '${ld.parameters.code}%'"),
            between: sumWhere("${day} BETWEEN ${ld.parameters.since} AND ${ld.parameters.until}"),
            recent: sumWhere("${day} >= DATE '2024-05-16' - INTERVAL '${ld.parameters.orders.days}' DAY"),
            chosen: {
              type: "number",
              sql: `{% raw %}{% case ld.parameters.basis %}{% when 'fee' %} SUM(\${fee})
                {% when "credit" %} \${customers.credit_total} {% else %} \${total} {% endcase %}{% endraw %}`,
            },
            target: { type: "number", sql: "100 * ${ld.parameters.rate}" },
          },
        },
        {
          amount: { metrics: { total: { type: "sum" } } },
          day: {
            additional_dimensions: { period: { sql: "CAST(DATE_TRUNC(${ld.parameters.grain}, ${day}) AS DATE)" } },
          },
          code: { additional_dimensions: { is_wanted: { sql: "${code} = ${ld.parameters.code}" } } },
        },
      ),
      model("customers", {}, { credit: { metrics: { credit_total: { type: "sum" } } } }),
      model(
        "picked",
        { sql_filter: "{% if ld.parameters.code %} ${code} = ${ld.parameters.code} {% endif %}" },
        { amount: { metrics: { total: { type: "sum" } } } },
        "orders",
      ),
      model(
        "queried",
        { sql_from: "(SELECT * FROM orders WHERE fee >= ${ld.parameters.floor})" },
        { amount: { metrics: { total: { type: "sum" } } } },
        "orders",
      ),
    ),
  },
});

const totalOf = async (metric: string, parameters?: object) =>
  Number((await shop.rows({ metrics: [metric], parameters, asOf: NOW }))[0][0]);

test.each([
  ["orders_dear", undefined, amountOf([1, 2, 3, 4])],
  ["orders_dear", { floor: 2 }, amountOf([1, 2, 3, 4, 5, 7])],
  ["orders_dear", { floor: "2", rate: 9 }, amountOf([1, 2, 3, 4, 5, 7])],
  ["orders_scaled", undefined, 127 - 2 * 24],
  ["orders_scaled", { rate: -0.5 }, 127 + 12],
  ["orders_listed", undefined, amountOf([1, 2, 7])],
  ["orders_listed", { statuses: ["shipped", "placed"] }, amountOf([3, 4])],
  ["orders_listed", { statuses: "shipped" }, amountOf([3])],
  ["orders_filtered", { statuses: ["shipped", "placed"] }, amountOf([3, 4])],
  ["orders_coded", { code: "O'Hara" }, amountOf([2])],
  ["orders_coded", { code: "a\\b" }, amountOf([3])],
  ["orders_coded", { code: "VIP--2024" }, amountOf([1])],
  ["orders_prefixed", { code: "O'" }, amountOf([2])],
  ["orders_between", undefined, amountOf([3])],
  ["orders_between", { since: "2024-05-04", until: "2024-05-16" }, amountOf([2, 3, 4])],
  ["orders_recent", undefined, amountOf([3, 4, 6])],
  ["orders_recent", { "orders.days": 8 }, amountOf([2, 3, 4, 6])],
  // The inner join, which would drop order 6, is made only for the branch that reads it.
  ["orders_chosen", undefined, 127],
  ["orders_chosen", { basis: "fee" }, 24],
  ["orders_chosen", { basis: "credit" }, 123],
  ["orders_target", { rate: 3 }, 300],
  ["picked_total", undefined, 127],
  ["picked_total", { code: "007" }, 64],
  ["queried_total", undefined, 15],
  ["queried_total", { floor: 2 }, 95],
])("%s with %j is %d", async (metric, parameters, value) => {
  expect(await totalOf(metric, parameters)).toBe(value);
});

test.each(["x' OR 'a' = 'a", "\n OR TRUE --", "${amount}", "{% if true %}007{% endif %}", "${parameters.code}"])(
  "the value %j is only ever a value",
  async (code) => {
    expect(await shop.rows({ metrics: ["orders_coded", "orders_prefixed"], parameters: { code } })).toEqual([
      [null, null],
    ]);
  },
);

test("a metric that needs a value lists its dimensions without one", async () => {
  const { body } = await shop.call("GET", "/v1/dimensions?metrics=orders_coded");
  expect(body.dimensions.map(({ name }) => name)).toContain("orders_status");
});

test("the command line takes values, lists and an explore", async () => {
  const flags = "--parameter statuses=shipped --parameter statuses=placed --parameter floor=2 --explore orders";
  const words = `query --metrics orders_listed,orders_dear ${flags} --json`;
  expect(await parsed(words, { env: { VERNIER_URL: shop.url } })).toEqual([{ orders_listed: 12, orders_dear: 95 }]);
});

test("a dimension follows its parameter, in a drill-down too", async () => {
  const request = { metrics: ["orders_total"], groupBy: ["orders_period"], parameters: { grain: "year" } };
  expect(await shop.rows(request)).toEqual([
    ["2024-01-01", 63],
    [null, 64],
  ]);
  const drill = { ...request, metric: "orders_total", cell: { orders_period: "2024-01-01" }, fields: ["orders_id"] };
  expect((await shop.ask(drill, "/v1/drilldowns")).body.rows.flat()).toEqual([1, 2, 3, 4, 5, 6]);
});

test.each([
  [{ metrics: ["orders_coded"] }, '"code" has no default'],
  [{ groupBy: ["orders_is_wanted"] }, '"code" has no default'],
  [{ parameters: { flor: 2 } }, 'Did you mean "floor"'],
  [{ parameters: { floor: 3 } }, "one of 2, 5"],
  [{ parameters: { floor: [2, 5] } }, "one value"],
  [{ parameters: { rate: "1 OR 1" } }, "a number"],
  [{ parameters: { since: "2024-02-30" } }, "a date"],
])("%j is refused", async (request, cause) => {
  expect(await shop.refusal({ metrics: ["orders_total"], ...request })).toContain(cause);
});
