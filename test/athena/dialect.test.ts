import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { QUERIES } from "../../bench/workload.ts";
import { DATE_PARTS } from "../../lib/base/grains.ts";
import { attempt, Refusal } from "../../lib/base/refusal.ts";
import { column } from "../../lib/sql/build.ts";
import { athena } from "../../lib/sql/dialects/athena.ts";
import { FLAVOURS } from "../../lib/sql/flavours/flavours.ts";
import { upToHere } from "../../lib/sql/functions/aggregate/windows.ts";
import { writtenCast } from "../../lib/sql/functions/casts.ts";
import { acceptsCount } from "../../lib/sql/functions/define.ts";
import { LIBRARY } from "../../lib/sql/functions/library.ts";
import { SAMPLES, sampleCalls } from "../../lib/sql/functions/samples.ts";
import { integer, text } from "../../lib/sql/literals.ts";
import { printExpr } from "../../lib/sql/print/print.ts";
import { benchmarkProject } from "../engines/support/benchmark-project.ts";
import { useProject } from "../support/project.ts";
import { ATHENA_FUNCTIONS, functionsIn } from "./functions.ts";

const FOLDER = new URL("../../lib/sql/functions/", import.meta.url);
/** The binder and the planner replace these before anything is printed. */
const NEVER_PRINTED = ["age", "current_date", "current_timestamp", "interval"];
const SLIDING = { partitionBy: [], frame: upToHere("rows", integer(1)) };

const columns = (...types) => types.map((type) => column("x", type));
const TYPES = ["bigint", "double", "varchar", "date", "timestamp", "timestamptz", "boolean"];
const WIDER_SAMPLES = {
  ...SAMPLES,
  any: columns(...TYPES, "unknown"),
  number: [...columns("bigint", "decimal", "real"), integer(1)],
  time: columns("date", "timestamp", "timestamptz"),
  unit: DATE_PARTS.map(text),
};

/** Every function that users can call, and every one that the library keeps for the planner. */
async function signatures() {
  const modules = await Promise.all(
    readdirSync(FOLDER, { recursive: true })
      .filter((name) => name.endsWith(".ts"))
      .map((file) => import(new URL(file, FOLDER).href)),
  );
  const callables = modules.flatMap(Object.values).filter((value) => value.definition && !value.signature);
  const defined = callables.map((callable) => ({ ...callable.definition, build: (args) => callable(...args) }));
  return [...Object.values(LIBRARY).flat(), ...defined];
}

/** An aggregate is also printed over a window, and merged from its parts. */
function formsOf(expr) {
  if (!expr.fn?.aggregate) return [expr];
  const merged = expr.fn.aggregate.finish?.(expr.args, ({ accumulate, merge }) => merge(accumulate));
  return [expr, { ...expr, over: SLIDING }, ...(merged ? [merged] : [])];
}

const printable = (builds) =>
  builds.map((build) => attempt(() => printExpr(build(), athena))).filter((sql) => !(sql instanceof Refusal));

function callsOf(signature): string[] {
  const counts = [0, 1, 2, 3, 4, 5, 6].filter(
    (count) => acceptsCount(signature, count) && count <= signature.takes.length + 1,
  );
  const results = counts.flatMap((count) => sampleCalls(signature, count, WIDER_SAMPLES));
  return printable(results.flatMap(({ result }) => formsOf(result)).map((expr) => () => expr));
}

const shop = useProject(benchmarkProject(100));

test("the dialect emits the listed functions, and no others", async () => {
  const calls = (await signatures()).map((signature) => ({
    name: signature.name,
    isTrinos: signature.flavours?.includes("athena"),
    printed: callsOf(signature),
  }));
  expect(
    calls
      .filter(({ printed }) => printed.length === 0)
      .map(({ name }) => name)
      .join(),
  ).toBe("");
  // What a definition in Trino's SQL calls by its own name, the dialect does not emit by itself.
  const fromLibrary = calls
    .flatMap(({ name, isTrinos, printed }) =>
      printed.flatMap(functionsIn).filter((each) => !(isTrinos && each === name)),
    )
    .filter((name) => !NEVER_PRINTED.includes(name));
  const casts = Object.values(FLAVOURS).flatMap((flavour) =>
    columns(...TYPES).flatMap((value) =>
      TYPES.flatMap((type) => [false, true].map((lenient) => () => writtenCast(value, type, flavour, lenient))),
    ),
  );

  const variants = [{}, { startTime: "1990-01-01", endTime: "2024-06-14", timeZone: "Asia/Kolkata" }];
  const requests = QUERIES.flatMap(({ request }) =>
    variants.map((more) => ({ ...request, ...more, dialect: "athena" })),
  );
  const plans = await Promise.all(requests.map(shop.sql));

  const code = [...calls.flatMap(({ printed }) => printed), ...plans].map((sql) => sql.replace(/'[^']*'|"[^"]*"/g, ""));
  // Athena would read each as a double.
  expect(code.filter((sql) => /(?<![\w.])\d*\.\d+(?![\de])/.test(sql))).toEqual([]);

  const emitted = [...fromLibrary, ...[...printable(casts), ...plans].flatMap(functionsIn)];
  const used = [...new Set(emitted)].sort();
  expect(used, used.filter((name) => !ATHENA_FUNCTIONS.includes(name)).join(" ")).toEqual(ATHENA_FUNCTIONS);
});
