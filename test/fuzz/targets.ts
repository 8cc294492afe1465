import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parse } from "yaml";
import { attempt, Refusal } from "../../lib/base/refusal.ts";
import { readCsv } from "../../lib/engines/duckdb/csv/read.ts";
import { withoutSecrets } from "../../lib/formats/growthbook/secrets.ts";
import { FILTER_OPERATORS } from "../../lib/model/request.ts";
import { compile } from "../../lib/planner/compile.ts";
import { DIALECTS } from "../../lib/sql/dialects/index.ts";
import { FLAVOUR_NAMES, FLAVOURS } from "../../lib/sql/flavours/flavours.ts";
import { tokenize } from "../../lib/sql/parse/lexer.ts";
import { checked, SAMPLES, sampleFiles } from "../files/checked.ts";
import { type Random, seeded } from "../support/random.ts";
import { inputOf, type Language } from "./inputs.ts";
import * as languages from "./languages.ts";
import { runStatement } from "./statements.ts";

/** `run` takes what `input` makes, which is JSON. It may refuse, and says whether the input was accepted. */
export interface Target {
  input(random: Random): unknown;
  run(input: unknown): boolean | Promise<boolean>;
}

const NOW = Date.UTC(2024, 4, 15);

function compiles(catalog, request: object): boolean {
  const outcomes = Object.values(DIALECTS).map((dialect) => {
    const compiled = attempt(() => compile(catalog, request, dialect, NOW));
    if (compiled instanceof Refusal) return false;
    const sql = compiled.sql.slice(dialect.preamble?.length);
    const tokens = sql.includes(";") ? tokenize(sql, FLAVOURS.trino) : [];
    if (tokens.some(({ kind, value }) => kind === "symbol" && value === ";")) throw new Error(`Two statements: ${sql}`);
    return true;
  });
  return outcomes.includes(true);
}

function deploys(content: object, request?: object): boolean {
  const { errors, catalog } = checked([{ path: "a.yml", content: JSON.stringify(content) }]);
  return errors.length === 0 && (!request || compiles(catalog, request));
}

/** Its input is a text of the language, and one of the ways to use it. */
function textIn(
  language: Language,
  ways: readonly string[],
  run: (text: string, way: string) => ReturnType<Target["run"]>,
): Target {
  return { input: (random) => [inputOf(random, language), random.pick(ways)], run: ([text, way]) => run(text, way) };
}

const contents = Object.fromEntries(SAMPLES.map((sample) => [sample, sampleFiles(sample)]));
const parsed = (sample: string) => parse(contents[sample].find(({ path }) => path === "shop.yml").content);
const [metricFlow, lightdash] = [parsed("metricflow"), parsed("lightdash")];
const catalogs = Object.fromEntries(SAMPLES.map((sample) => [sample, checked(contents[sample]).catalog]));
const REQUESTS = {
  native: { metrics: ["revenue", "weekly"], groupBy: ["metric_time__day"] },
  metricflow: { metrics: ["growth"], groupBy: ["metric_time__day"] },
  datajunction: { metrics: ["shop.revenue"], groupBy: ["shop.orders.status"] },
  lightdash: { metrics: ["sales_revenue"], groupBy: ["sales_day"] },
};

function inMetricFlow(more: object, request: object): boolean {
  const { models, semantic_models } = metricFlow;
  return deploys({ models, semantic_models, ...more }, request);
}

function inLightdash(own: object): boolean {
  const content = structuredClone(lightdash);
  Object.assign(content.models[0].config.meta.metrics, { own });
  return deploys(content, { metrics: ["sales_own"], groupBy: ["sales_day"] });
}

const inGrowthBook = (source: object, metric: object) =>
  deploys({ datasources: { lake: source }, metrics: { own: { datasource: "lake", type: "count", ...metric } } });

function pathsIn(value: unknown): (string | number)[][] {
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, part]) => [[key], ...pathsIn(part).map((path) => [key, ...path])]);
}

const documents = SAMPLES.flatMap((sample) =>
  contents[sample].map(({ path, content }) => ({ sample, path, value: parse(content) })),
);
const places = documents.flatMap(({ sample, path, value }) => pathsIn(value).map((keys) => [sample, path, keys]));

export const TARGETS: Record<string, Target> = {
  "SQL expressions": textIn(languages.EXPRESSIONS, FLAVOUR_NAMES, (sql, flavour) =>
    deploys(
      {
        vernier: 1,
        settings: { flavour },
        datasets: [{ name: "orders", table: "orders" }],
        metrics: [{ name: "own", dataset: "orders", sql: sql.length % 2 ? `max(${sql})` : sql }],
      },
      { metrics: ["own"] },
    ),
  ),
  "SQL queries": textIn(languages.QUERIES, FLAVOUR_NAMES, (query, flavour) =>
    deploys(
      {
        vernier: 1,
        settings: { flavour },
        datasets: [{ name: "own", query, queryReads: "tables" }],
        metrics: [{ name: "own", dataset: "own", sql: "count(*)" }],
      },
      { metrics: ["own"] },
    ),
  ),
  "Jinja in filters": textIn(languages.JINJA, [""], (filter) =>
    inMetricFlow({ metrics: [{ name: "own", filter, type_params: { measure: "total" } }] }, { metrics: ["own"] }),
  ),
  "Jinja in names": textIn(languages.JINJA_NAMES, ["model", "group_by", "order_by"], (text, key) =>
    inMetricFlow(
      key === "model"
        ? { semantic_models: [{ ...metricFlow.semantic_models[0], model: text }] }
        : { saved_queries: [{ name: "own", query_params: { metrics: ["sales"], [key]: [text] } }] },
      key === "model" ? { metrics: ["sales"] } : { savedQuery: "own" },
    ),
  ),
  "Lightdash's references": textIn(languages.LIGHTDASH_SQL, ["number", "max", "running_total"], (sql, type) =>
    inLightdash({ type, sql }),
  ),
  "Lightdash's filters": textIn(languages.LIGHTDASH_FILTERS, ["status", "amount", "day", "id"], (text, field) =>
    inLightdash({ type: "count", sql: "1", filters: [{ [field]: text }] }),
  ),
  Handlebars: textIn(languages.HANDLEBARS, ["athena", "databricks", "postgres"], (text, type) =>
    inGrowthBook(
      { type },
      {
        sql: `SELECT id AS user_id, day AS timestamp, 1 AS value, ${text} AS other FROM orders`,
        templateVariables: { column: "amount" },
      },
    ),
  ),
  JavaScript: textIn(languages.JAVASCRIPT, ["column", "aggregation", "condition"], (text, key) =>
    inGrowthBook(
      { type: "mixpanel", params: { table: "events" } },
      key === "condition"
        ? { table: "a", conditions: [{ column: "a", operator: "=>", value: text }] }
        : { table: "a", column: "a", [key]: text },
    ),
  ),
  "Request predicates": {
    input(random) {
      const sample = random.pick(Object.keys(REQUESTS));
      return [sample, inputOf(random, languages.PREDICATES_BY_SAMPLE[sample])];
    },
    run: ([sample, predicate]) => compiles(catalogs[sample], { ...REQUESTS[sample], where: [predicate] }),
  },
  "Statements of SQL clients": textIn(languages.STATEMENTS, [""], (sql) => runStatement(catalogs.native, sql, NOW)),
  "Request filters": {
    input(random) {
      const { atoms } = languages.LIGHTDASH_FILTERS;
      const value = () =>
        random.pick([random.pick(atoms), inputOf(random, languages.LIGHTDASH_FILTERS), 7, -1e300, 1e15, null, true]);
      return {
        field: random.pick([
          "sale__state",
          "sale",
          "metric_time",
          "metric_time__month",
          "revenue",
          inputOf(random, languages.JINJA_NAMES).slice(0, 1000),
        ]),
        operator: random.pick(FILTER_OPERATORS),
        values: Array.from({ length: random.below(3) }, value),
        settings: random.maybe(0.3, () => ({ unitOfTime: random.pick(["years", "hours", "moons"]), completed: true })),
      };
    },
    run: (filter) => compiles(catalogs.native, { ...REQUESTS.native, filters: [filter] }),
  },
  YAML: textIn(languages.YAML, ["", "vernier: 1\nmetrics: ", "datasources: ", "models: "], (text, start) => {
    const file = { path: "a.yml", content: start + text };
    withoutSecrets(file);
    return checked([file]).errors.length === 0;
  }),
  "Misplaced values": {
    input: (random) => [...random.pick(places), random.pick(languages.MISPLACED_VALUES)],
    run([sample, path, keys, value]) {
      const content = structuredClone(documents.find((each) => each.sample === sample && each.path === path).value);
      keys.slice(0, -1).reduce((part, key) => part[key], content)[keys.at(-1)] = value;
      const files = contents[sample].map((file) =>
        file.path === path ? { path, content: JSON.stringify(content) } : file,
      );
      const { diagnostics, errors, catalog } = checked(files.map(withoutSecrets));
      if (REQUESTS[sample]) compiles(catalog, REQUESTS[sample]);
      // What Lightdash itself passes over is only a warning.
      const usual = checked(contents[sample].map(withoutSecrets)).diagnostics.map(({ message }) => message);
      return errors.length === 0 && diagnostics.every(({ message }) => usual.includes(message));
    },
  },
  CSV: textIn(languages.CSV, [""], (text) => {
    const folder = mkdtempSync(join(tmpdir(), "vernier-fuzz-"));
    try {
      writeFileSync(join(folder, "a.csv"), text);
      return Boolean(readCsv(join(folder, "a.csv"), join(folder, "copy.csv")));
    } finally {
      rmSync(folder, { recursive: true });
    }
  }),
};

/** Each input has a generator of its own, so that one can be made again without those before it. */
export const inputAt = (target: Target, seed: number, index: number) =>
  target.input(seeded(Math.imul(seed, 0x9e3779b1) + Math.imul(index, 0x85ebca6b)));

/** Anything that it throws is a crash. */
export async function isAccepted(target: Target, input: unknown): Promise<boolean> {
  try {
    return await target.run(input);
  } catch (error) {
    if (error instanceof Refusal) return false;
    throw error;
  }
}
