import { expect, test } from "vitest";
import { Compiler } from "../../lib/compiler.ts";
import { derived, native, simple } from "../support/definitions.ts";
import { ENGINE_UNDER_TEST } from "../support/engines.ts";
import { useProject } from "../support/project.ts";

const definitions = native({
  settings: { flavour: "trino" },
  datasets: [
    {
      name: "orders",
      table: "orders",
      primaryEntity: "order",
      dimensions: [
        { name: "sound", sql: "soundex(note)" },
        { name: "code", sql: "encipher(note)" },
      ],
    },
    { name: "scored", queryReads: "tables", query: "SELECT score_of(amount) AS score FROM orders" },
  ],
  metrics: [
    simple("revenue", "orders", "SUM(amount)"),
    simple("safely", "orders", "SUM(safe_divide(amount, 2))"),
    simple("likely", "orders", "SUM(normal_cdf(0, 1, amount))"),
    simple("scores", "scored", "SUM(score)"),
    derived("twice", "safely * 2"),
  ],
});

const shop = useProject({
  tables: { orders: "SELECT 1.5e0 AS amount, 'a' AS note" },
  files: { "shop.yml": definitions },
});
const about = (diagnostics, name: string) => diagnostics.filter(({ message }) => message.includes(`"${name}"`));
const LISTS_FUNCTIONS = ["duckdb", "trino", "athena"].includes(ENGINE_UNDER_TEST);

test.runIf(LISTS_FUNCTIONS).each([
  ["safe_divide", "breaks the metrics safely, twice."],
  ["score_of", "breaks the metric scores."],
  ["encipher", "breaks the requests that use it."],
])("the deployment names %s, which the engine lacks", (name, breaks) => {
  expect(about(shop.diagnostics, name)).toEqual([
    expect.objectContaining({
      severity: "warning",
      file: "shop.yml",
      message: expect.stringContaining(
        `Neither the library nor ${ENGINE_UNDER_TEST} has the function "${name}", which ${breaks}`,
      ),
    }),
  ]);
});

test.runIf(LISTS_FUNCTIONS)(
  "one of Athena's is named only where it has no equal, and the rest is answered",
  async () => {
    const said = ["normal_cdf", "soundex"].flatMap((name) =>
      about(shop.diagnostics, name).map(({ message }) => message),
    );
    const onDuckDb = [
      'The metric "likely": The function "normal_cdf" has no equal in duckdb, which breaks the metric likely.',
      'The dataset "orders", in "sound": The function "soundex" has no equal in duckdb, which breaks the requests that use it.',
    ];
    expect(said).toEqual(ENGINE_UNDER_TEST === "duckdb" ? onDuckDb : []);
    expect((await shop.ask({ metrics: ["revenue"] })).body.rows).toEqual([[1.5]]);
  },
);

test("the compiler knows what Athena lacks without asking it, and whose function that is", () => {
  const tables = { orders: { amount: "double", note: "string" } };
  const { diagnostics } = new Compiler({ files: [{ path: "shop.yml", content: definitions }], tables });
  expect(diagnostics).toHaveLength(3);
  expect(about(diagnostics, "safe_divide")[0]).toMatchObject({
    message: expect.stringContaining("Neither the library nor athena"),
    hint: expect.stringContaining("flavour: bigquery"),
  });
});
