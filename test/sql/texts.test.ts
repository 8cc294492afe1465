// Any text, given as a value or as a name, comes back from the engine under test as that text.
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { bind } from "../../lib/sql/bind/bind.ts";
import { column } from "../../lib/sql/build.ts";
import { DIALECTS } from "../../lib/sql/dialects/index.ts";
import { FLAVOUR_NAMES, FLAVOURS } from "../../lib/sql/flavours/flavours.ts";
import { text } from "../../lib/sql/literals.ts";
import { print } from "../../lib/sql/print/print.ts";
import { type Database, openDatabase } from "../dialects/databases.ts";
import { ENGINE_UNDER_TEST } from "../support/engines.ts";
import { writeProject } from "../support/project.ts";
import { anyText } from "./any-text.ts";

let project: Awaited<ReturnType<typeof writeProject>>;
let engine: Database;
beforeAll(async () => {
  project = await writeProject({});
  engine = await openDatabase(ENGINE_UNDER_TEST, join(project.folder, "data"));
});
afterAll(() => engine.close().then(project.remove));

const texts = fc.array(anyText, { minLength: 1, maxLength: 60, size: "max" });
const RUNS = { seed: 9, numRuns: 20 };

const selectOf = (exprs, names = []) => ({
  kind: "select",
  items: exprs.map((expr, index) => ({ name: names[index] ?? `c${index}`, expr })),
});
const rowOf = async (select) => (await engine.run(print({ with: [], select }, DIALECTS[ENGINE_UNDER_TEST]))).rows[0];

test("a value", () =>
  fc.assert(
    fc.asyncProperty(texts, async (values) => {
      expect(await rowOf(selectOf(values.map(text)))).toEqual(values);
    }),
    RUNS,
  ));

test("a value written in each flavour", () =>
  fc.assert(
    fc.asyncProperty(texts, fc.constantFrom(...FLAVOUR_NAMES), async (values, flavour) => {
      const escaped = (value: string) =>
        FLAVOURS[flavour].hasBackslashEscapes ? value.replace(/['\\]/g, "\\$&") : value.replaceAll("'", "''");
      const exprs = values.map((value) => bind(`'${escaped(value)}'`, { flavour, resolve: () => text("a name") }));
      expect(await rowOf(selectOf(exprs))).toEqual(values);
    }),
    RUNS,
  ));

/** Trino folds İ into two characters, and then cannot find a column that it has just named. */
const findable = (name: string) => (ENGINE_UNDER_TEST === "trino" ? name.replaceAll("İ", "I") : name);

test("a name finds its own column", () =>
  fc.assert(
    fc.asyncProperty(texts, async (values) => {
      // The number keeps names apart that an engine folds or cuts short.
      const names = values.map((value, index) => `${index} ${findable(value)}`);
      const from = { kind: "query", alias: "q", query: selectOf(names.map(text), names) };
      expect(await rowOf({ ...selectOf(names.map((name) => column(name, "varchar", "q"))), from })).toEqual(names);
    }),
    RUNS,
  ));
