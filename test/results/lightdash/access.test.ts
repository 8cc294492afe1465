// biome-ignore-all lint/suspicious/noTemplateCurlyInString: Lightdash writes its references this way
import { beforeAll, expect, test } from "vitest";
import { useProject } from "../../support/project.ts";
import { amountOf, dbt, model, tables, toCustomers } from "./shop.ts";

const admins = { required_attributes: { is_admin: "true" } };
const total = { amount: { metrics: { total: { type: "sum" } } } };
const copy = (name: string, meta: object, columns: object = total) =>
  model(name, { sql_from: name, ...meta }, columns, "orders");
const ownCountry = {
  ...toCustomers,
  sql_on: "${joining.customer_id} = ${customers.id} AND ${customers.country} = ${ld.attr.country}",
};

const models = [
  model(
    "orders",
    {
      joins: [{ ...toCustomers, alias: "customers", join: "vips" }],
      metrics: {
        doubled: { type: "sum", sql: "${fee} * 2" },
        dear: { type: "count", sql: "${id}", filters: [{ fee: "> 2" }] },
        ratio: { type: "number", sql: "${fees} / ${total}" },
        inline: { type: "number", sql: "SUM(${TABLE}.fee)" },
        secret: { type: "count", sql: "1", any_attributes: { team: ["a", "b"], is_admin: "true" } },
        mine: { type: "count", sql: "CASE WHEN ${status} = '${ld.attr.status}' THEN 1 END" },
      },
    },
    {
      amount: { ...total.amount, additional_dimensions: { is_big: { sql: "${amount} > 8", ...admins } } },
      fee: { dimension: admins, metrics: { fees: { type: "sum" }, rows: { type: "count", sql: "1" } } },
    },
  ),
  model("vips", admins, { credit: { metrics: { total: { type: "sum" } } } }, "customers"),
  model("customers"),
  copy("by_row", { sql_filter: "${id} BETWEEN 2 AND 7 AND ${by_row.status} IN (${lightdash.attributes.status})" }),
  copy("by_list", {
    sql_filter: "EXISTS (SELECT 1 FROM managers m WHERE m.id = ${TABLE}.id AND m.email = '${lightdash.user.email}')",
  }),
  copy("mistyped", { sql_filter: "${TABLE}.state = ${ld.attr.status}" }),
  copy("joining", {
    joins: [ownCountry],
    explores: { private: admins, wider: { additional_dimensions: { half: { sql: "${fee} / 2", ...admins } } } },
  }),
  copy("queried", { sql_from: "(SELECT * FROM joining)", ...admins }),
  copy("through", {
    sql_from: "joining",
    joins: [toCustomers],
    sql_filter: "${customers.country} = ${ld.attr.country}",
  }),
];

const shop = useProject({
  tables: {
    ...tables,
    ...Object.fromEntries(["by_row", "by_list", "mistyped", "joining"].map((name) => [name, tables.orders])),
    managers: "SELECT 3 AS id, 'ann@example.com' AS email",
  },
  files: {
    "shop.yml": dbt(...models),
    "native.yml": `
vernier: 1
datasets: [{ name: plain, table: orders }, { name: plain_rows, table: by_row }]
metrics:
  - { name: plain_fees, dataset: plain, sql: SUM(fee) }
  - { name: plain_total, dataset: plain_rows, sql: SUM(amount) }`,
  },
});

const callers = {};
beforeAll(async () => {
  callers.guest = await shop.as();
  callers.admin = await shop.as({ is_admin: true });
  callers.clerk = await shop.as({ team: "b", status: ["paid", "placed"], email: "ann@example.com" });
});

test.each([
  ["guest", "orders_total", 127],
  ["guest", "joining_total", 127],
  ["admin", "orders_fees", 24],
  ["admin", "orders_doubled", 48],
  ["admin", "plain_fees", 24],
  ["admin", "vips_total", 123],
  ["admin", "orders_secret", 7],
  ["clerk", "orders_secret", 7],
  ["clerk", "by_row_total", amountOf([2, 4, 7])],
  ["clerk", "plain_total", amountOf([1, 2, 4, 7])],
  ["clerk", "by_list_total", amountOf([3])],
])("to the %s, %s is %d", async (caller, metric, value) => {
  expect(await callers[caller].rows({ metrics: [metric] })).toEqual([[value]]);
});

test("the operator has the files, so only the part of a filter that names no attribute applies", async () => {
  expect(await shop.rows({ metrics: ["by_row_total"] })).toEqual([[126]]);
});

test.each([
  ...["fees", "rows", "doubled", "dear", "ratio", "inline", "secret"].map((name) => ({ metrics: [`orders_${name}`] })),
  ...["plain_fees", "vips_total", "customers_total", "by_row_total", "plain_total"].map((name) => ({
    metrics: [name],
  })),
  { groupBy: ["orders_fee"] },
  { groupBy: ["orders_fee"], metrics: [] },
  { groupBy: ["orders_is_big"] },
  { groupBy: ["customers_country"] },
  { where: ["${orders.fee} > 2"] },
  { where: ["${orders.fees} > 2"] },
  { filters: [{ field: "orders_is_big", operator: "equals", values: [true] }] },
  { adHocMetrics: [{ name: "peek", dimension: "orders_fee", aggregate: "max" }] },
])("a caller without attributes is refused %j", async (request) => {
  expect(await callers.guest.refusal({ metrics: ["orders_total"], ...request })).toContain("The policy");
});

test("a computed dimension is served to those who have its attributes", async () => {
  expect(await callers.admin.rows({ metrics: ["orders_total"], groupBy: ["orders_is_big"] })).toEqual([
    [false, 15],
    [true, 112],
  ]);
});

test("a filter that cannot be read closes its table", async () => {
  expect(await callers.clerk.refusal({ metrics: ["mistyped_total"] })).toContain("keeps the table");
});

test.each([
  { metrics: ["orders_mine"] },
  { metrics: ["queried_total"] },
  { metrics: ["joining_total"], explore: "private" },
  { metrics: ["joining_total"], groupBy: ["joining_half"], explore: "wider" },
  { metrics: ["through_total"] },
  { metrics: ["joining_total"], groupBy: ["customers_country"] },
])("what no policy can enforce is served to nobody: %j", async (request) => {
  expect(await shop.refusal(request)).toContain("access rule");
  expect(shop.diagnostics).toContainEqual(expect.objectContaining({ severity: "warning", code: "withheld" }));
});

test("a drill-down leaves guarded fields out", async () => {
  const { body } = await callers.guest.ask({ metric: "orders_total" }, "/v1/drilldowns");
  const names = body.columns.map(({ name }) => name);
  expect(names).toContain("orders_amount");
  expect(names.filter((name) => /fee|big/.test(name))).toEqual([]);
});

test("whoever may deploy a model may deploy its rules, but cannot lose them to a file that is broken", async () => {
  const deployer = await shop.as({}, ["deploy"]);
  const files = (meta: object) => ({
    "a.yml": dbt({ name: "extra", meta: { sql_from: `${shop.schema}.managers`, ...meta } }),
  });
  expect((await deployer.deploy("extra", files(admins))).status).toBe(200);
  expect((await deployer.deploy("extra", { "a.yml": "models: [" }, { allowInvalid: true })).body.code).toBe(
    "invalid_policy",
  );
  expect((await deployer.deploy("extra", files({}))).status).toBe(200);
});
