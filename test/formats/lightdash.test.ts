// biome-ignore-all lint/suspicious/noTemplateCurlyInString: Lightdash writes its references this way
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { readProject } from "../../lib/formats/read-project.ts";
import { serveProject } from "../support/project.ts";

const read = (content: string) => readProject([{ path: "models.yml", content }]);

/** The metric `bad` is on line 6, the model's other settings on line 4, and the dimension's on line 10. */
const file = ({ metric = "{ type: count, sql: '1' }", meta = "label: Sales", dimension = "{}" }) => `models:
  - name: sales
    meta:
      ${meta}
      metrics:
        bad: ${metric}
        share: { type: percent_of_total, sql: "\${total}" }
    columns:
      - name: status
        meta: { dimension: ${dimension} }
      - name: amount
        meta: { metrics: { total: { type: sum } } }
`;
const filtered = (filter: string) => `{ type: count, sql: '1', filters: [${filter}] }`;
const faulty = ({ drafts }) => drafts.filter(({ fault }) => fault).map(({ name }) => name);
const errorAt = (line: number, text: string) =>
  expect.objectContaining({ severity: "error", file: "models.yml", line, message: expect.stringContaining(text) });

describe("which models are read", () => {
  test("none of a dbt project whose meta is meant for other tools", () => {
    const project = read(`
models:
  - name: sales
    meta: { owner: data, primary_key: id, label: Sales, metrics: [revenue], joins: none }
    columns:
      - { name: id, meta: { dimension: true, primary_key: true } }
      - { description: It has no name }
metrics: []
`);
    expect(project.drafts).toEqual([]);
    expect(project.diagnostics.map(({ code }) => code)).toEqual(["no_definitions"]);
  });

  test("those with settings and those that they join, unless disabled", () => {
    const { drafts, diagnostics } = read(`
models:
  - { name: a, meta: { joins: [{ join: b, sql_on: "true" }] } }
  - { name: b }
  - { name: c, meta: { owner: data } }
  - { name: d, config: { enabled: false, meta: { sql_filter: "true" } } }
`);
    expect(drafts.map(({ name }) => name)).toEqual(["explore.a", "explore.b"]);
    expect(diagnostics).toEqual([]);
  });

  const samples = new URL("../../../shared/conformance/lightdash/samples/", import.meta.url);
  test.runIf(existsSync(samples))("Lightdash's own example files", () => {
    const paths = readdirSync(samples).filter((path) => path.endsWith(".yml"));
    const project = readProject(paths.map((path) => ({ path, content: readFileSync(new URL(path, samples), "utf8") })));
    expect(project.diagnostics.filter(({ code }) => code !== "withheld")).toEqual([]);
    expect(project.drafts.filter(({ kind }) => kind === "dataset")).toHaveLength(paths.length);
  });
});

describe("settings of the whole project", () => {
  const model = (name: string) => `models: [{ name: ${name}, columns: [{ name: a, meta: { dimension: {} } }] }]`;
  const datasets = (files: Record<string, string>) =>
    readProject(Object.entries(files).map(([path, content]) => ({ path, content }))).drafts;

  test("a folder's access rule guards its models, and makes those that may be in it invalid", () => {
    const drafts = datasets({
      "dbt_project.yml": "name: shop\nmodels: { shop: { finance: { +meta: { required_attributes: { team: a } } } } }",
      "models/finance/pay/schema.yml": model("wages"),
      "models/sales/schema.yml": model("orders"),
      "models/schema.yml": model("anywhere"),
    });
    expect(drafts.map(({ name, fault }) => [name, fault])).toEqual([
      ["explore.wages", undefined],
      ["explore.orders", undefined],
      ["explore.anywhere", expect.stringContaining("dbt_project.yml:2")],
      ["explore.wages.required_attributes", undefined],
    ]);
  });

  test("the warehouse gives the flavour, and defaults hold for every explore", () => {
    const config = "warehouse: { type: bigquery }\ndefaults: { case_sensitive: false }";
    const [orders] = datasets({ "lightdash.config.yml": config, "a.yml": model("a") });
    expect(orders).toMatchObject({ flavour: "bigquery", definition: { caseSensitive: false } });
  });
});

describe("files as people write them", () => {
  test("charts and dashboards are passed over in silence", () => {
    const { diagnostics } = readProject([
      { path: "models.yml", content: file({}) },
      { path: "lightdash/charts/a.yml", content: "name: A\nmetricQuery: { metrics: [sales_total] }\nversion: 1" },
      { path: "lightdash/charts/b.sql.yml", content: "name: B\nsql: SELECT 1\nchartKind: table" },
      { path: "lightdash/charts/a.language.map.yml", content: "chart: { a: { name: A } }" },
      { path: "lightdash/dashboards/c.yml", content: "name: C\ntiles: []" },
    ]);
    expect(diagnostics).toEqual([]);
  });

  test("without dbt, with names that repeat, and with faults that spoil only what reads them", async () => {
    const served = await serveProject({
      tables: {
        sales: "SELECT * FROM (VALUES (1, 5), (2, 7)) t(id, amount)",
        sales_lines: "SELECT * FROM (VALUES (1, 1), (1, 2), (2, 4)) t(sale, size)",
        stores: "SELECT * FROM (VALUES (1, 'north'), (2, 'north')) t(id, region)",
      },
      files: {
        "lines.yml": `
type: model
name: sales_lines
sql_from: sales_lines
primary_key: missing
joins: [{ join: nowhere }, { join: stores, sql_on: "\${sales_lines.sale} = \${stores.id}" }]
metrics: { total: { type: max, sql: "\${size}" }, double: { type: number, sql: "2 * \${total}" } }
dimensions:
  - { name: sale, sql: "\${TABLE}.sale" }
  - { name: size, metrics: { total: { type: sum } } }`,
        "sales.yml": `
models:
  - name: sales
    meta: { joins: [{ join: sales_lines, sql_on: "\${sales.id} = \${sales_lines.sale}" }] }
    columns:
      - { name: amount, meta: { metrics: { lines_total: { type: min } } } }
      - { name: id, data_tests: [unique, not_null] }
      - { name: amount, meta: { metrics: { lines_total: { type: sum }, id: { type: count } } } }
  - { name: stores, columns: [{ name: id, tests: [unique] }, { name: region }] }`,
      },
    });
    try {
      expect(await served.rows({ metrics: ["sales.lines_total", "sales_lines.total"] })).toEqual([[12, 7]]);
      const byRegion = { metrics: ["sales_lines_double"], groupBy: ["stores_region"] };
      expect(await served.rows(byRegion)).toEqual([["north", 14]]);
      expect(await served.refusal({ metrics: ["sales_lines_total"] })).toContain("sales.lines_total");
      expect(await served.refusal({ metrics: ["sales_id"] })).toContain("same name");
      const errors = served.diagnostics.filter(({ severity }) => severity === "error");
      expect(errors.map(({ code }) => code).sort()).toEqual(["missing_key", "unknown_column"]);
    } finally {
      await served.close();
    }
  });
});

describe("bad input", () => {
  test.each([
    ["{ type: sum, sql: '${total}' }", '"total" is a metric'],
    ["{ type: number, sql: 'SUM(${total})' }", '"total" is a metric'],
    ["{ type: number, sql: '${amount} / ${total}' }", '"amount" is a dimension'],
    ["{ type: number, sql: '${TABLE}.amount / ${total}' }", "reads a column"],
    ["{ type: number, sql: '${totl}' }", 'no metric "totl"'],
    ["{ type: number, sql: '${total}', filters: [{ status: a }] }", "takes no filters"],
    ["{ type: number, sql: 'SUM(${amount}' }", '")"'],
    ["{ type: string, sql: 'MY_AGG(${status})' }", "MY_AGG is no aggregate"],
    ["{ type: running_total, sql: '${share}' }", "post-calculation"],
    ["{ type: sum }", '"sql"'],
    ["{ sql: '1' }", '"type"'],
    ["", '"type"'],
    ["sum", "cannot be"],
    ["{ type: total, sql: '1' }", "total"],
    ["{ type: sum, sql: '1', filter: [{ status: a }] }", 'unknown key "filter"'],
    ["{ type: percentile, sql: '1', percentile: 101 }", "101"],
    ["{ type: sum_distinct, sql: '1' }", "distinct_keys"],
    ["{ type: sum, sql: '{% if ld.query.fields contains \"a\" %} 1 {% endif %}' }", "ld.query"],
    ["{ type: sum, sql: '{% if ld.parameters.date_zoom %} 1' }", "never closed"],
    ["{ type: sum, sql: '{% for x in y %} 1 {% endfor %}' }", "cannot stand here"],
    ["{ type: count, sql: '{{ ld.parameters.date_zoom }}' }", "only be a value"],
    ["{ type: sum, sql: '${amount} * ${ld.parameters.rate}' }", '"rate" is not declared'],
    [`{ type: count, sql: "'{{ var('x') }}'" }`, "template"],
    ["{ type: count, sql: '1', filters: { status: a } }", "filters"],
    [filtered("{ state: a }"), 'no dimension "state"'],
    [filtered("{ total: '> 1' }"), '"total" is a metric'],
    [filtered("{ status: a, amount: 1 }"), "cannot be read"],
    [filtered("status"), "cannot be read"],
    [filtered("{ status: { not: a } }"), "cannot be read"],
    [filtered("{ status: [] }"), "one or more values"],
    [filtered("{ amount: 9.007199254740993e15 }"), "too large"],
    [filtered("{ field: status, operator: like, value: a }"), '"like" is not a filter operator'],
    [filtered("{ field: status, operator: equals }"), "one or more values"],
    [filtered("{ field: amount, operator: inBetween, value: 1 }"), "two values"],
    ...[
      "",
      "!",
      "%",
      "a%b",
      "> a",
      ">= 2024-01-01",
      "!> 5",
      "!= 5",
      "between 1 and x",
      "inThePast 7 moons",
      "empty",
    ].map((value) => [filtered(`{ status: "${value}" }`), "cannot be read"]),
  ])("only the metric %s is invalid", (metric, cause) => {
    const project = read(file({ metric }));
    expect(project.diagnostics).toEqual([errorAt(6, cause)]);
    expect(faulty(project)).toEqual(["sales_bad"]);
  });

  test.each([
    ["{ case_sensitive: maybe }", "case_sensitive"],
    ["{ required_atributes: { a: b } }", "required_atributes"],
    ["{ sql: '${lightdash.parameters.column}' }", "parameter"],
  ])("only the dimension %s is not served", (dimension, cause) => {
    const project = read(file({ dimension }));
    expect(project.diagnostics).toEqual([errorAt(10, cause)]);
    expect(faulty(project)).toEqual([]);
    const reasons = project.drafts[0].definition.dimensions.map(({ withheld }) => withheld);
    expect(reasons).toEqual([expect.stringContaining(cause), undefined]);
  });

  test.each([
    ["sql_fliter: 'false'", "sql_fliter"],
    ["sql_filter: '{% if x %} true {% endif %}'", "template"],
  ])("a model with %s is invalid", (meta, cause) => {
    const project = read(file({ meta }));
    expect(project.diagnostics).toEqual([errorAt(4, cause)]);
    expect(faulty(project)).toEqual(["explore.sales"]);
  });

  test.each([
    ["{ join: sales }", "sql_on"],
    ["{ join: sales, alias: b, sql_on: 'true', type: sideways }", "sideways"],
    ["{ join: sales, alias: b, sql_on: 'true', fields: [basics*] }", "basics"],
  ])("only the join %s is not served", (join, cause) => {
    const project = read(file({ meta: `joins: [${join}]` }));
    expect(project.diagnostics).toEqual([errorAt(4, cause)]);
    expect(faulty(project)).toEqual([]);
    expect(project.drafts[0].definition.joins[0].withheld).toContain(cause);
  });

  test.each([
    [{ metric: "{ type: median, sql: '1', percentile: 90 }" }, "takes no percentile"],
    [{ metric: "{ type: sum, sql: '1', distinct_keys: [status] }" }, "takes no distinct_keys"],
    [{ metric: "{ type: sum, sql: '1', owner: ann }" }, '"owner"'],
    [{ metric: "{ type: sum, sql: '1', round: two }" }, "two"],
    [{ metric: "{ type: sum, sql: '1', show_underlying_values: [basics*] }" }, "basics"],
    [{ dimension: "{ type: money }" }, "money"],
    [{ dimension: "{ time_intervals: [FORTNIGHT] }" }, "FORTNIGHT"],
    [{ dimension: "{ lable: Status }" }, '"lable"'],
    [{ meta: "label: [Sales]" }, "label"],
    [{ meta: "default_time_dimension: { field: day }" }, '"day"'],
    [{ meta: "parameters: { rate: { options: 5 } }" }, "options"],
    [{ meta: "joins: [{ join: sales, alias: b, sql_on: 'true', relationship: some }]" }, "some"],
  ])("%j changes no number, so it is a warning", (parts, cause) => {
    const project = read(file(parts));
    expect(project.diagnostics).toMatchObject([{ severity: "warning", message: expect.stringContaining(cause) }]);
    expect(faulty(project)).toEqual([]);
    expect(JSON.stringify(project.drafts)).not.toContain("withheld");
  });

  test("numbers in quotes are numbers", () => {
    const { drafts } = read(file({ metric: "{ type: percentile, sql: '1', percentile: '99.9', round: '2' }" }));
    expect(drafts[1].definition).toMatchObject({ percentile: { fraction: 0.999 }, display: { round: 2 } });
  });

  test("a format that cannot be shown is a warning, and the metric is served", () => {
    const project = read(file({ metric: "{ type: count, sql: '1', compact: heaps }" }));
    expect(project.diagnostics).toMatchObject([{ severity: "warning", line: 6, code: "invalid_format" }]);
    expect(faulty(project)).toEqual([]);
  });

  test("a cycle has its line, and the other metrics are served", async () => {
    const served = await serveProject({
      tables: { sales: "SELECT 'paid' AS status, 5 AS amount" },
      files: { "models.yml": file({ metric: "{ type: number, sql: '${bad} + ${total}' }" }) },
    });
    try {
      expect(served.diagnostics).toEqual([errorAt(6, "cycle")]);
      expect(await served.rows({ metrics: ["sales_total"] })).toEqual([[5]]);
    } finally {
      await served.close();
    }
  });
});
