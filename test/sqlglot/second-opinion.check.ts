// No warehouse can be run here, so the values taken from their manuals are put to sqlglot: DuckDB runs its translation.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { beforeAll, describe, expect, test } from "vitest";
import { normal, useEvaluator } from "../sql/evaluate.ts";
import { WAREHOUSE_CASES } from "../sql/warehouse-cases.ts";
import { dissentOn } from "./dissents.ts";

const VERSION = "30.41.0";
const at = (path: string) => fileURLToPath(new URL(path, import.meta.url));
const environment = at(`../../node_modules/.cache/sqlglot-${VERSION}`);

const cases = Object.entries(WAREHOUSE_CASES).flatMap(([flavour, own]) =>
  own.map(([sql, value]) => ({ flavour, sql, value })),
);
const engine = useEvaluator();
let translations: (string | null)[];

beforeAll(() => {
  if (!existsSync(`${environment}/bin/pip`)) execFileSync("python3", ["-m", "venv", environment]);
  execFileSync(`${environment}/bin/pip`, ["install", "-q", "--disable-pip-version-check", `sqlglot==${VERSION}`]);
  const input = JSON.stringify(cases.map(({ flavour, sql }) => [flavour, sql]));
  translations = JSON.parse(
    execFileSync(`${environment}/bin/python`, [at("transpile.py")], { input, stdio: "pipe" }).toString(),
  );
});

/** sqlglot leaves some dates as timestamps, and BigQuery's timestamps as instants. */
const loosely = (value: unknown) =>
  typeof value === "string"
    ? normal(value.replace(/\+00$/, ""))
        .toString()
        .replace(/ 00:00:00$/, "")
    : value;

describe.each(Object.keys(WAREHOUSE_CASES))("%s", (flavour) => {
  const own = cases.map((each, index) => ({ ...each, index })).filter((each) => each.flavour === flavour);

  test.each(own)("$sql", async ({ sql, value, index }) => {
    const opinion = await engine.firstValue(translations[index]).then(loosely, (error) => `fails: ${error.message}`);
    const said = `sqlglot: ${translations[index]} gives ${opinion}`;
    if (dissentOn(flavour, sql)) expect(opinion, "It no longer dissents").not.toEqual(loosely(normal(value)));
    else expect(opinion, said).toEqual(loosely(normal(value)));
  });
});
