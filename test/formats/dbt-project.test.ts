import { describe, expect, test } from "vitest";
import { prepareProject, tablesOf } from "../../lib/catalog/entries.ts";
import { revise } from "../../lib/catalog/revise.ts";
import { findTablesAtOnce } from "../../lib/catalog/tables/find-tables.ts";
import { theOneTable } from "../../lib/engines/engine.ts";
import { filesToDeploy } from "../../lib/formats/dbt/files.ts";
import { keysOf } from "../../lib/formats/dbt/keys.ts";
import { readProject } from "../../lib/formats/read-project.ts";
import { parseYaml } from "../../lib/formats/yaml/tree.ts";
import { whyInvalid } from "../../lib/model/catalog.ts";
import { tableNameOf } from "../../lib/model/project.ts";
import { tableText } from "../../lib/sql/tree.ts";

// Which tables and definitions a project's files come to. test/dbt has the rows, against dbt itself.

const semantic = ({ name = "sales", model = "ref('sales')", expr = "amount", metric = "revenue" } = {}) => `
semantic_models:
  - name: ${name}
    model: ${model}
    defaults: { agg_time_dimension: day }
    entities: [{ name: sale, type: primary, expr: id }]
    dimensions: [{ name: day, type: time, type_params: { time_granularity: day } }]
    measures: [{ name: total, agg: sum, expr: ${JSON.stringify(expr)} }]
metrics:
  - { name: ${metric}, type: simple, type_params: { measure: total } }
`;

const COLUMNS = [
  { name: "id", type: "bigint" },
  { name: "day", type: "date" },
  { name: "amount", type: "bigint" },
];

/** The files go the way of a deployment: picked and trimmed as from a folder, and then read. */
function deployed(given: Record<string, string>, tables = ["main.sales"], earlier = []) {
  const all = { "dbt_project.yml": "name: shop", "models/sales.sql": "", "models/sales.yml": semantic(), ...given };
  const files = filesToDeploy(Object.keys(all), (path) => ({ path, content: all[path] }));
  const known = tables.map((name) => ({ name: tableNameOf(name), columns: COLUMNS }));
  const describeTable = (wanted) =>
    theOneTable(
      wanted,
      known.filter(({ name }) =>
        ["catalog", "schema", "name"].every((part) => (wanted[part] ?? name[part]) === name[part]),
      ),
    );
  const draft = readProject(files);
  const prepared = prepareProject(
    `p${earlier.length}`,
    draft,
    findTablesAtOnce(tablesOf(draft), describeTable),
    "trino",
  );
  const { entries, diagnostics, takesNames } = revise(earlier, prepared);
  const entry = (kind, name) => entries.find((each) => each.kind === kind && each.name === name);
  const said = (severity) => diagnostics.filter((each) => each.severity === severity).map(({ message }) => message);
  const table = entry("dataset", "sales")?.table;
  const metrics = entries.filter((each) => each.kind === "metric" && !whyInvalid(each)).map(({ name }) => name);
  return {
    files,
    entries,
    entry,
    takesNames,
    metrics,
    table: table && tableText(table.name),
    errors: said("error"),
    warnings: said("warning"),
  };
}

const project = (rest: string) => ({ "dbt_project.yml": `name: shop\n${rest}` });
const settings = (text: string) => ({ "vernier.yml": `vernier: 1\nsettings: ${text}` });
const MARTS = project("models: { shop: { +schema: marts } }");
const SOURCE = {
  "models/sources.yml": "sources: [{ name: raw, schema: landing, tables: [{ name: s, identifier: sales }] }]",
};
const MACRO = { "macros/m.sql": "{% macro generate_schema_name(custom, node) %}{{ custom }}{% endmacro %}" };
const VERSIONS = { "models/v.yml": "models: [{ name: sales, versions: [{ v: 9 }, { v: 10 }] }]" };
const manifest = (config = {}, adapter = "duckdb") => {
  const node = { resource_type: "model", package_name: "shop", name: "sales", schema: "ann", alias: "s", config };
  const nodes = { "model.shop.sales": { ...node, raw_code: "select 'a secret'" }, "test.shop.t": {} };
  return { "target/manifest.json": JSON.stringify({ metadata: { adapter_type: adapter }, nodes }) };
};

describe("the table of a ref()", () => {
  test.each([
    ["a custom schema", MARTS, "dev.sales dev_marts.sales", "dev_marts.sales"],
    [
      "the default schema as the target",
      { ...MARTS, ...settings("{ defaultSchema: b }") },
      "a_marts.sales b.sales b_marts.sales",
      "b_marts.sales",
    ],
    [
      "a default schema that is the custom one",
      { ...MARTS, ...settings("{ defaultSchema: a_marts }") },
      "a_marts.sales",
      "a_marts.sales",
    ],
    ["the project's own rule", { ...MARTS, ...MACRO }, "marts.sales", "marts.sales"],
    ["no source", SOURCE, "landing.sales dev.sales", "dev.sales"],
    [
      "no other model of that alias",
      { "models/s.sql": "{{ config(alias='sales', schema='stage') }}" },
      "dev.sales dev_stage.sales",
      "dev.sales",
    ],
    [
      "the SQL over the YAML",
      {
        "models/sales.sql": "{{ config({'alias': 'b'}) }}",
        "models/m.yml": "models: [{ name: sales, config: { alias: a } }]",
      },
      "m.a m.b",
      "m.b",
    ],
    ["a config() in a comment", { "models/sales.sql": "{# {{ config(alias='b') }} #}" }, "m.sales m.b", "m.sales"],
    [
      "a config() beside what only dbt knows",
      { "models/sales.sql": "{{ config(tags=tags_of(this), meta={'a': {'b': 1}}, alias='b') }}" },
      "m.sales m.b",
      "m.b",
    ],
    [
      "a Python model",
      {
        "models/sales.yml": semantic({ model: "ref('py')" }),
        "models/py.py": 'def model(dbt, s):\n  dbt.config(alias="b")',
      },
      "m.py m.b",
      "m.b",
    ],
    [
      "a snapshot",
      {
        "models/sales.yml": semantic({ model: "ref('h')" }),
        "snapshots/x.sql": "{% snapshot h %}{{ config(target_schema='past') }}{% endsnapshot %}",
      },
      "m.h past.h",
      "past.h",
    ],
    ["a database", project("models: { +database: cold }"), "hot.m.sales cold.m.sales", "cold.m.sales"],
    ["the greatest version", VERSIONS, "m.sales_v9 m.sales_v10 m.sales", "m.sales_v10"],
    [
      "a named version",
      { ...VERSIONS, "models/sales.yml": semantic({ model: "ref('shop', 'sales', version=9)" }) },
      "m.sales_v9 m.sales_v10",
      "m.sales_v9",
    ],
    [
      "a source, if it is asked for",
      { ...SOURCE, "models/sales.yml": semantic({ model: "source('raw', 's')" }) },
      "landing.sales m.s",
      "landing.sales",
    ],
    ["the manifest's", manifest(), "ann.s bob.s m.sales", "ann.s"],
    [
      "the default schema over a manifest that was only found",
      { ...manifest(), ...settings("{ defaultSchema: bob }") },
      "ann.s bob.s",
      "bob.s",
    ],
    [
      "a chosen manifest over all else",
      { ...manifest({ alias: "old" }), ...settings("{ defaultSchema: bob, dbt: { manifest: target } }") },
      "ann.s bob.s",
      "ann.s",
    ],
    [
      "no manifest, if so set",
      { ...manifest(), ...settings("{ dbt: { manifest: false } }") },
      "ann.s m.sales",
      "m.sales",
    ],
  ])("is found by %s", (_, files, tables, expected) => {
    expect(deployed(files, tables.split(" "))).toMatchObject({ table: expected, errors: [], warnings: [] });
  });

  test.each([
    ["its custom schema lacks it", MARTS, "main.sales", "main.sales was taken"],
    [
      "the project's rule leaves two",
      { ...MARTS, ...MACRO },
      "marts.sales dev.sales",
      'marts.sales was taken for the dbt model "sales", and not dev.sales',
    ],
    [
      "its alias depends on the target",
      { "models/sales.sql": "{% if target.name == 'a' %}{{ config(alias='b') }}{% endif %}" },
      "m.sales",
      "m.sales was taken",
    ],
    ["only its bare name exists", VERSIONS, "m.sales", "m.sales was taken"],
    ["the manifest is stale", manifest({ alias: "s" }), "ann.s m.sales", "The manifest is older"],
  ])("is said where %s", (_, files, tables, said) => {
    const { warnings, metrics } = deployed(files, tables.split(" "));
    expect({ warnings, metrics }).toEqual({ warnings: [expect.stringContaining(said)], metrics: ["revenue"] });
  });

  test.each([
    [SOURCE, "landing.sales", 'landing.sales is the source "raw.s"'],
    [{ ...SOURCE, ...MARTS, ...settings("{ defaultSchema: landing }") }, "landing.sales", "is the source"],
    [MARTS, "a_marts.sales b_marts.sales", "could be a_marts.sales, b_marts.sales"],
    [
      { "models/v.yml": "models: [{ name: sales, versions: [{ v: 1, config: { alias: sales } }, { v: 2 }] }]" },
      "m.sales",
      '"sales_v2" does not exist',
    ],
  ])("is one error where it cannot be told: %#", (files, tables, said) => {
    expect(deployed(files, tables.split(" "))).toMatchObject({ errors: [expect.stringContaining(said)], metrics: [] });
  });

  test("has the partition keys of dbt-athena, and the flavour of the manifest's adapter", () => {
    const files = {
      "models/sales.sql": "{{ config(partitioned_by=['day', 'bucket(id, 4)']) }}",
      ...manifest({}, "snowflake"),
    };
    expect(deployed(files, ["ann.s"]).entry("dataset", "sales")).toMatchObject({
      flavour: "snowflake",
      table: { partitionKeys: [{ name: "day" }] },
    });
  });
});

describe("which files count", () => {
  const PACKAGE = {
    "dbt_packages/p/dbt_project.yml": "name: p",
    "dbt_packages/p/models/m.yml": semantic({ name: "fees", model: "ref('fees')", metric: "fee" }).replace(
      "sale,",
      "fee,",
    ),
    "dbt_packages/p/integration_tests/dbt_project.yml": "name: t",
    "dbt_packages/p/integration_tests/models/m.yml": semantic({ metric: "tested" }),
  };
  const extra = "metrics: [{ name: extra, type: simple, type_params: { measure: total } }]";

  test.each([
    [{ "metrics/extra.yml": extra }, ["extra", "revenue"]],
    [{ "models/wip/extra.yml": extra, ".dbtignore": "**/wip/*" }, ["revenue"]],
    [
      {
        "models/a/extra.yml": extra,
        ...project("metrics: { shop: { a: { enabled: \"{{ var('on', false) | as_bool }}\" } } }"),
      },
      ["revenue"],
    ],
    [
      {
        "models/x.yml": extra.replace("name:", "config: { enabled: true }, name:"),
        ...project("metrics: { +enabled: false }"),
      },
      ["extra"],
    ],
    [{ "old/sales.yml": semantic({ name: "old", expr: "nothing", metric: "revenue" }) }, ["revenue"]],
    [
      {
        "ops/alerts.yml": "metrics: [{ name: up, type: gauge }]",
        "ops/grafana.yml": "datasources: { a: 1 }",
        "ops/b.yml": "models: [\n",
      },
      ["revenue"],
    ],
    [{ "models/old.yml": "metrics: [{ name: old, calculation_method: sum, expression: amount }]" }, ["revenue"]],
    [PACKAGE, ["revenue"]],
  ])("a deployment goes through: %#", (files, metrics) => {
    const outcome = deployed(files);
    expect([outcome.errors, outcome.metrics.sort()]).toEqual([[], metrics]);
    expect(outcome.entry("metric", "revenue")?.definition.measure ?? "sales.total").toBe("sales.total");
  });

  test("a native file counts wherever it is, and its faults are errors", () => {
    const files = {
      "vernier/a.yml": "vernier: 1\npolicies: [{ name: p, dataset: sales, rows: nothing = 1 }]",
      ".dbtignore": "vernier/",
    };
    expect(deployed(files).errors).toEqual([expect.stringContaining("nothing")]);
  });

  test("two projects can install one package", () => {
    const files = { ...PACKAGE, "models/sales.yml": "models: []" };
    const first = deployed(files, ["m.fees"]);
    expect(first.metrics).toEqual(["fee"]);
    expect(deployed(files, ["m.fees"], first.entries)).toMatchObject({ errors: [], takesNames: false });
  });

  test("no model's SQL, seed's rows or profile is sent", () => {
    const { files } = deployed({
      ...manifest(),
      "models/sales.sql": "{{ config(alias='b') }} select 'a secret'",
      "seeds/a.csv": "a secret",
      "profiles.yml": "password: a secret",
      "analyses/a.sql": "a secret",
    });
    expect(JSON.stringify(files)).not.toContain("secret");
  });
});

describe("templates", () => {
  const filled = (expr: string, files = {}) => {
    const vars = project(
      "vars: { n: 100.0, flag: no, list: [a, b], inner: \"{{ var('n') }}\", loop: \"{{ var('loop') }}\" }",
    );
    const { entry, errors } = deployed({ ...vars, "models/sales.yml": semantic({ expr }), ...files });
    return entry("measure", "sales.total").definition?.sql ?? errors[0];
  };
  const compiled = (expr: string) => ({
    "target/semantic_manifest.json": JSON.stringify({ semantic_models: [{ measures: [{ name: "total", expr }] }] }),
  });

  test.each([
    ["amount / {{ var('n') }}", "amount / 100.0"],
    ["{{ var('inner') }}", "100.0"],
    ["{{ 1 if var('flag') else 2 }}", "2"],
    ["{{ var('none', default=3) }} + {{ env_var('HOME', 4) }}", "3 + 4"],
    ["length('{{ var('list') | join('-') }}'){# why #}", "length('a-b')"],
  ])("%s is %s", (expr, sql) => expect(filled(expr)).toBe(sql));

  test.each([
    ["{{ env_var('HOME') }}", 'the environment variable "HOME" has no value'],
    ["{{ target.name }}", '"target" is known only while dbt runs'],
    ["{{ var('loop') }}", "refer to each other"],
    ["{{ range(1000000000) }}", '"range" is known only'],
    ["{% macro f() %}{{ f() }}{% endmacro %}{{ f() }}", "does not run"],
    [`{% set a = 'ab' %}${"{% set a = a ~ a %}".repeat(40)}`, "too large"],
    [`{% set a = [1] %}${"{% set a = [a, a] %}".repeat(60)}{{ a }}`, "too large"],
    [`${"{% for a in [1,2,3,4,5,6,7,8,9] %}".repeat(12)}${"{% endfor %}".repeat(12)}`, "too much work"],
    [`{{ ${"(".repeat(20_000)}1${")".repeat(20_000)} }}`, "not Jinja"],
  ])("one is refused with its cause: %#", (expr, cause) => expect(filled(expr)).toContain(cause));

  test("given vars come first, and the semantic manifest knows what only dbt did", () => {
    expect(filled("{{ var('n') }} + {{ env_var('E') }}", settings("{ dbt: { vars: { n: 1, E: 2 } } }"))).toBe("1 + 2");
    expect(filled("amount * {{ env_var('E', 1) }}", compiled("amount * 5"))).toBe("amount * 5");
    expect(filled("amount + {{ env_var('E', 1) }}", compiled("amount * 5"))).toBe("amount + 1");
    expect(filled("amount * {{ var('n') }}", compiled("amount * 5"))).toBe("amount * 100.0");
  });
});

test("keys are what dbt keeps unique in every row, the surest first", () => {
  const [model] = parseYaml(
    "a.yml",
    `
constraints: [{ type: primary_key, columns: [a, b] }]
data_tests:
  - dbt_utils.unique_combination_of_columns: { arguments: { combination_of_columns: [c, d] } }
  - unique: { column_name: "a || b" }
columns:
  - { name: e, tests: [unique] }
  - { name: f, data_tests: [unique, not_null] }
  - { name: g, data_tests: [{ unique: { config: { where: is_current } } }] }
  - { name: h, data_tests: [{ unique: { severity: warn } }] }`,
  ).documents;
  expect(keysOf([model], model.get("columns").items)).toEqual([["a", "b"], ["f"], ["c", "d"], ["e"]]);
});
