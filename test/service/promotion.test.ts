import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { parse } from "yaml";
import { amountOf, NOW, ref, tables } from "../results/lightdash/shop.ts";
import { useProject } from "../support/project.ts";

const shop = useProject({ tables });

const PATH = "models/my orders.yml";
const ORDERS = `# Orders, as finance sees them
version: 2

models:
  - name: orders
    meta:
      primary_key:   'id'     # unique
      joins:
        - {join: customers, sql_on: "${ref("orders.customer_id")} = ${ref("customers.id")}", relationship: many-to-one}
    columns:
      - name: id
      - name: customer_id
      - name: amount
        meta:
          metrics:
            revenue:
              type: sum   # before fees

      # What follows is for filters
      - name: status
        meta:
          additional_dimensions:
            initial:
              sql: >
                SUBSTR(${ref("status")},
                1, 1)
      - name: code
      - name: is_gift
      - name: day
      - name: fee
        meta: {dimension: {required_attributes: admins}}
  - name: customers
    columns: [{name: id}, {name: country}]
`;

async function deploy(content: string, options = {}) {
  const settings = `vernier: 1\nsettings: { defaultSchema: ${shop.schema} }\n`;
  const { status, body } = await shop.deploy("dbt", { "settings.yml": settings, [PATH]: content }, options);
  expect(status, body.detail).toBe(200);
  return body.version;
}

const sum = { name: "promoted", dimension: "orders_amount", aggregate: "sum" };
const promote = (metric: object) => shop.call("POST", "/v1/promotions", { ...sum, ...metric });

async function promoted(original: string, metric: object = {}) {
  await deploy(original);
  const { status, body } = await promote(metric);
  expect(status, body.detail).toBe(200);
  return body;
}

function applied(original: string, diff: string) {
  const file = join(shop.folder, "checkout", PATH);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, original);
  execFileSync("git", ["-c", "core.autocrlf=false", "apply"], {
    cwd: join(shop.folder, "checkout"),
    input: diff,
    stdio: "pipe",
  });
  return readFileSync(file, "utf8");
}

describe("the edited file", () => {
  test("has the entry and is otherwise the same, and the catalog is unchanged", async () => {
    const version = await deploy(ORDERS);
    const filters = [{ field: "orders_status", operator: "notEquals", values: ["paid", "shipped"] }];
    const { body } = await promote({ name: "orders_rest", label: "no", display: { format: "#,##0" }, filters });
    const entry = `            rest:
              label: "no"
              type: sum
              format: "#,##0"
              filters:
                - status: "!paid"
                - status: "!shipped"
`;
    expect(body).toMatchObject({ metric: "orders_rest", project: "dbt", path: PATH, warnings: [] });
    expect(body.content).toBe(ORDERS.replace("# before fees\n", `$&${entry}`));
    expect(applied(ORDERS, body.diff)).toBe(body.content);
    expect((await shop.call("GET", "/v1/metrics")).body).toMatchObject({
      catalogVersion: version,
      metrics: [{ name: "orders_revenue" }],
    });
  });

  const head = "models:\n- name: orders\n  config:\n    meta:\n      sql_filter: 'true'\n  columns:\n";
  const entry = "        metrics:\n          promoted:\n            type: sum";
  const flow = '"metrics": { "promoted": { "type": "sum" } }';
  test.each([
    [
      "a bare column",
      `${head}  - name: amount # net\n\n  - name: id\n`,
      "# net\n",
      `    config:\n      meta:\n${entry}\n`,
    ],
    ["no last line end", `${head}  - name: amount`, "amount", `\n    config:\n      meta:\n${entry}`],
    [
      "an empty meta",
      `${head}  - name: amount\n    config:\n      meta: # soon\n  - name: id\n`,
      "# soon\n",
      `${entry}\n`,
    ],
    [
      "a block of text",
      `${head}  - name: amount\n    description: |\n      Net\n\n      # of tax\n  - name: id\n`,
      "of tax\n",
      `    config:\n      meta:\n${entry}\n`,
    ],
    ["a map in braces", `${head}  - {name: amount, meta: {owner: a} }\n`, "owner: a", `, ${flow}`],
    ["an empty map", `${head}  - name: amount\n    meta: {}\n`, "meta: {", flow],
    [
      "a byte-order mark, CRLF and four spaces",
      "\uFEFFmodels:\r\n    - name: orders\r\n      meta:\r\n          sql_filter: 'true'\r\n      columns:\r\n          - name: amount\r\n",
      "amount\r\n",
      "            meta:\r\n                metrics:\r\n                    promoted:\r\n                        type: sum\r\n",
    ],
    ["two documents", `models: []\n---\n${head}  - name: amount\n`, "amount\n", `    config:\n      meta:\n${entry}\n`],
  ])("keeps its layout with %s", async (_, original, after, added) => {
    const { content, diff } = await promoted(original);
    expect(content).toBe(original.replace(after, `$&${added}`));
    expect(applied(original, diff)).toBe(content);
  });
});

describe("once deployed, the metric gives the ad-hoc metric's rows", () => {
  const filter = (field, operator, values?, settings?) => ({ field: `orders_${field}`, operator, values, settings });
  const FILTERS: [object, number[], "short" | "long"][] = [
    [filter("status", "notEquals", ["paid", "shipped"]), [4, 5, 6], "short"],
    [filter("status", "notEquals", ["paid", null]), [3, 4, 6], "long"],
    [filter("status", "doesNotInclude", ["ai", "pp"]), [4, 5], "short"],
    [filter("status", "equals", ["!paid"]), [], "short"],
    [filter("status", "equals", ["null"]), [], "short"],
    [filter("status", "notEquals", ["null"]), [1, 2, 3, 4, 5, 6, 7], "long"],
    [filter("status", "startsWith", ["sh", "pl"]), [3, 4], "long"],
    [filter("status", "isNull"), [5], "short"],
    [filter("code", "equals", ["50%"]), [4], "short"],
    [filter("code", "equals", ["007"]), [7], "short"],
    [filter("code", "endsWith", ["%"]), [4], "short"],
    [filter("code", "notEquals", ["a\\b", "O'Hara"]), [1, 4, 5, 6, 7], "short"],
    [filter("is_gift", "equals", [true]), [1, 5], "short"],
    [filter("amount", "greaterThanOrEqual", [32]), [6, 7], "short"],
    [filter("day", "lessThan", ["2024-05-08"]), [1, 5], "long"],
    [filter("day_month", "inBetween", ["2024-04-01", "2024-05-01"]), [1, 2, 3, 4, 5], "short"],
    [filter("day", "inThePast", [1], { unitOfTime: "week" }), [2, 3], "short"],
    [filter("day", "inThePast", [1], { unitOfTime: "months", completed: true }), [5], "long"],
    [{ field: "customers_country", operator: "equals", values: ["DE"] }, [3, 4], "short"],
  ];

  const AGGREGATES: [object, number][] = [
    [{ aggregate: "percentile", percentile: 75 }, 24],
    [{ aggregate: "sum_boolean", dimension: "orders_is_gift" }, 2],
    [{ aggregate: "count_distinct", dimension: "orders_initial" }, 3],
    [{ aggregate: "count_distinct", dimension: "orders_day_month" }, 3],
  ];
  const adHocMetrics = [...FILTERS.map(([each]) => ({ filters: [each] })), ...AGGREGATES.map(([each]) => each)].map(
    (metric, index) => ({ ...sum, ...metric, name: `case_${index}` }),
  );
  const answers = [];
  let adHoc: unknown[];
  let deployed: unknown[];

  beforeAll(async () => {
    for (const metric of adHocMetrics) answers.push(await promoted(answers.at(-1)?.content ?? ORDERS, metric));
    await deploy(answers.at(-1).content);
    [adHoc] = await shop.rows({ adHocMetrics, asOf: NOW });
    [deployed] = await shop.rows({ metrics: answers.map(({ metric }) => metric), asOf: NOW });
  });

  test.each(FILTERS.map((each, index) => [...each, index]))(
    "with %j, over the orders %j, in the %s form",
    (_, ids, form, index) => {
      expect([adHoc[index], deployed[index]]).toEqual([amountOf(ids), amountOf(ids)]);
      const { content, warnings } = answers[index];
      const [written] = parse(content).models[0].columns[2].meta.metrics[`case_${index}`].filters;
      expect(["operator" in written, warnings.length]).toEqual(form === "long" ? [true, 1] : [false, 0]);
    },
  );

  test.each(AGGREGATES.map((each, index) => [...each, FILTERS.length + index]))("with %j", (_, expected, index) => {
    expect([adHoc[index], deployed[index]]).toEqual([expected, expected]);
  });
});

test("a model without dbt takes a metric under its dimension, and a dimension in its list", async () => {
  const original = "type: model\nname: orders\nsql_from: orders\ndimensions:\n  - name: amount\n";
  expect((await promoted(original)).content).toBe(`${original}    metrics:\n      promoted:\n        type: sum\n`);
  const { body } = await shop.call("POST", "/v1/promotions", {
    type: "dimension",
    name: "big",
    sql: "orders_amount > 8",
  });
  expect(body.content, body.detail).toContain(`${original}  - name: big\n`);
});

describe("a promotion is refused", () => {
  beforeAll(() => deploy(ORDERS));

  test.each([
    [{ dimension: "orders_amont" }, 422, "orders_amount"],
    [{ name: "orders_REVENUE" }, 409, `${PATH}:16`],
    [{ name: "status" }, 409, "dimension"],
    [{ name: "a: b" }, 422, "a: b"],
    [{ dimension: "orders_status" }, 422, "varchar"],
    [{ dimension: "orders_fee" }, 422, "access rule"],
    [{ filters: [{ field: "orders_fee", operator: "notNull" }] }, 422, "access rule"],
    [{ filters: [{ field: "orders_revenue", operator: "notNull" }] }, 422, "orders_revenue"],
    [{ filters: [{ field: "orders_status", operator: "equals" }] }, 422, "values"],
    [{ description: "{{ env_var('HOME') }}" }, 422, "template"],
    [{ display: { compact: "heaps" } }, 422, "heaps"],
  ])("for %j", async (metric, status, cause) => {
    const answer = await promote(metric);
    expect([answer.status, answer.body.detail]).toEqual([status, expect.stringContaining(cause)]);
  });

  test("where an anchor would give the metric to other columns too", async () => {
    const columns = "      - { name: amount, meta: &shared { dimension: {} } }\n      - { name: id, meta: *shared }\n";
    await deploy(`models:\n  - name: orders\n    columns:\n${columns}`);
    for (const dimension of ["orders_amount", "orders_id"])
      expect((await promote({ dimension })).body.detail).toContain("anchor");
  });

  test("but not for what was already wrong with the project", async () => {
    await deploy(ORDERS.replace("type: sum", "type: total"), { allowInvalid: true });
    expect((await promote({})).status).toBe(200);
  });
});
