import { describe, expect, test } from "vitest";
import { readProject } from "../../lib/formats/read-project.ts";
import { useProject } from "../support/project.ts";
import { tables } from "./metricflow-files.ts";

const shop = useProject({ tables });

const MODEL = `semantic_models:
  - name: orders
    model: ref('fct_orders')
    defaults: { agg_time_dimension: order_date }
    entities: [{ name: order_id, type: primary }]
    dimensions:
      - { name: order_date, type: time, type_params: { time_granularity: day } }
      - { name: order_status, type: categorical }
    measures: [{ name: total, agg: sum, expr: order_amount, create_metric: true }]
`;

async function errorsOf(files: Record<string, string>) {
  const { status, body } = await shop.deploy("trial", { "model.yml": MODEL, ...files }, { dryRun: true });
  expect(status, JSON.stringify(body)).toBe(422);
  return body.diagnostics.filter(({ severity }) => severity === "error");
}

/** `^` marks where the error must be reported. */
async function expectErrorAt(marked: string, said: string, path = "bad.yml") {
  const before = marked.slice(0, marked.indexOf("^")).split("\n");
  const [{ file, line, column, message, hint }] = await errorsOf({ [path]: marked.replace("^", "") });
  expect(`${message} ${hint}`).toContain(said);
  expect({ file, line, column }).toEqual({ file: path, line: before.length, column: before.at(-1).length + 1 });
}

const metric = (rest: string) => `metrics:\n  - name: bad\n${rest}`;
const simple = "    type: simple\n    type_params: { measure: total }\n";
const nativeMetric = (rest: string) => `vernier: 1\nmetrics:\n  - name: bad\n${rest}`;

describe("an error has its place and a hint", () => {
  test.each([
    [metric(`${simple}    ^filtr: x`), 'Did you mean "filter"'],
    [metric("    type: ^simpel\n    type_params: { measure: total }"), 'Did you mean "simple"'],
    [metric("    type: simple\n    type_params: { measure: ^totl }"), 'Did you mean "total"'],
    [
      metric(`${simple}    filter: "order_status = 'a' AND ^{{ Dimension('order_id__state') }} = 'b'"`),
      "order_id__state",
    ],
    [metric(`${simple}    filter: |\n      order_status = 'a'\n      AND (order_status = ^)`), "Expected a value"],
    [metric(`${simple}    filter: order_status = '^{{ var("status") }}'`), "needs dbt"],
    [
      metric("    type: derived\n    type_params: { expr: total - ^cost, metrics: [total] }"),
      "not one of the metric's inputs",
    ],
    [metric("    type: ratio\n    type_params: { numerator: total, denominator: ^totals }"), 'Did you mean "total"'],
    [
      metric("    type: cumulative\n    type_params: { measure: total, window: ^7 days, grain_to_date: month }"),
      "both a window and a grain_to_date",
    ],
    [metric("    type: cumulative\n    type_params: { measure: total, window: ^weekly }"), '"7 days"'],
    [
      metric("    type: cumulative\n    type_params: { measure: total, window: ^2 fortnights }"),
      '"fortnights" is not a grain',
    ],
    [
      metric("    type: simple\n    type_params: { measure: { name: total, fill_nulls_with: ^n/a } }"),
      '"n/a" is not a number',
    ],
    [
      nativeMetric("    dataset: orders\n    sql: SUM(order_amount) - SUM(^order_amont)"),
      'Did you mean "order_amount"',
    ],
    [nativeMetric("    dataset: orders\n    sql: ^SUM(order_status)"), "needs a number, but gets a varchar"],
    [nativeMetric("    dataset: orders\n    sql: ^order_amount"), "outside an aggregate"],
    [nativeMetric("    dataset: orders\n    sql: ^MAX(SUM(order_amount))"), "another aggregate inside"],
    [nativeMetric("    dataset: ^ordres\n    sql: COUNT(*)"), 'Did you mean "orders"'],
    ["vernier: ^2\n", 'Did you mean "1"'],
    ["vernier: 1\n^metrcs: []\n", 'Did you mean "metrics"'],
    ["^semantic_modls: []\n", 'Did you mean "semantic_model'],
    ["vernier: 1\nmetrics:\n  - name: a\n    ^name: b\n", "not valid YAML"],
  ])("%j", (marked, said) => expectErrorAt(marked, said));

  test.each([
    ["ref('fct_orders')", "^ref('fct_order')", 'Did you mean "fct_orders"'],
    ["type: categorical", "type: categorical, expr: upper(^state)", 'no column "state"'],
    ["{ name: order_status,", "^{ name: colour,", 'no column "colour"'],
    ["type: time,", "type: time, expr: ^order_id,", "not a date or a time"],
    ["agg_time_dimension: order_date", "agg_time_dimension: ^ordered", 'no time dimension "ordered"'],
  ])("a semantic model with %s as %s", (text, marked, said) =>
    expectErrorAt(MODEL.replace(text, marked).replace(/ {4}measures.*\n/, ""), said, "model.yml"),
  );
});

test("every problem is reported at once", async () => {
  const errors = await errorsOf({
    "a.yml": metric(`${simple}    filter: [nope = 1, neither = 2]`),
    "b.yml":
      "vernier: 1\nmetrics:\n  - { name: b, type: ratio, numerator: x, denominator: y }\n  - { name: c, dataset: orders }\n",
    "c.yml": "metrics: [",
  });
  expect(errors.map(({ file, code }) => `${file} ${code}`)).toEqual([
    "c.yml invalid_yaml",
    "a.yml unknown_dimension",
    "a.yml unknown_dimension",
    "b.yml unknown_metric",
    "b.yml unknown_metric",
    "b.yml missing_input",
  ]);
});

test("a setting of another type of metric does nothing, as in dbt, and a warning says so", () => {
  const content = metric("    type: simple\n    type_params: { measure: total, window: 7 days }");
  const { diagnostics, drafts } = readProject([
    { path: "a.yml", content },
    { path: "model.yml", content: MODEL },
  ]);
  expect(diagnostics).toMatchObject([
    { severity: "warning", message: expect.stringContaining('"window" has no effect') },
  ]);
  expect(drafts.find(({ name }) => name === "bad").definition).not.toHaveProperty("window");
});

test("a name defined twice is refused, in any letter case, with both places", async () => {
  const [{ code, message }] = await errorsOf({
    "z.yml": "vernier: 1\nmetrics: [{ name: TOTAL, dataset: orders, sql: COUNT(*) }]",
  });
  expect(code).toBe("duplicate_name");
  expect(message).toMatch(/z\.yml:2.*model\.yml:9/);
});

test("a cycle is refused, through inputs or through a filter", async () => {
  const errors = await errorsOf({
    "a.yml": `vernier: 1
metrics:
  - { name: a, type: derived, sql: b + 1 }
  - { name: b, type: derived, sql: a + 1 }
  - { name: c, dataset: orders, sql: COUNT(*), filter: "{{ Metric('c', ['order_id']) }} > 0" }`,
  });
  expect(errors.map(({ message }) => message.split("cycle: ")[1])).toEqual(["a → b → a.", "b → a → b.", "c → c."]);
});

test("a function outside the library passes with a warning", async () => {
  const { body } = await shop.deploy(
    "trial",
    { "model.yml": MODEL, "a.yml": nativeMetric("    dataset: orders\n    sql: SUM(gamma(order_amount))") },
    { dryRun: true },
  );
  expect(body.diagnostics).toMatchObject([
    { severity: "warning", code: "unknown_function", file: "a.yml", line: 5, column: 14 },
  ]);
});

test("aliases that expand without bound, and endless nesting, are refused by their limits", async () => {
  const levels = Array.from(
    { length: 12 },
    (_, level) => `  l${level + 1}: &l${level + 1} [${Array(9).fill(`*l${level}`)}]`,
  );
  expect(
    (await errorsOf({ "a.yml": `vernier: 1\nanchors:\n  l0: &l0 lol\n${levels.join("\n")}` }))[0].message,
  ).toContain("64 MB");
  expect((await errorsOf({ "a.yml": `metrics: ${"[".repeat(5000)}${"]".repeat(5000)}` }))[0].message).toContain(
    "200 levels",
  );
  const chain = Array.from({ length: 202 }, (_, level) => ({
    name: `m${level + 1}`,
    type: "derived",
    sql: level === 0 ? "total" : `m${level}`,
  }));
  const errors = await errorsOf({ "a.yml": JSON.stringify({ vernier: 1, metrics: chain }) });
  expect(errors.map(({ message }) => message)).toEqual(
    ["m201", "m202"].map((name) => `The metric "${name}": Derived metrics may be nested 200 levels deep.`),
  );
});
