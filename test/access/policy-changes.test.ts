import { expect, test } from "vitest";
import { dataset, native, simple } from "../support/definitions.ts";
import { useProject } from "../support/project.ts";

const served = useProject({
  tables: {
    orders: `SELECT DATE '2024-01-01' AS "at", 5 AS amount`,
    decoy: `SELECT DATE '2024-01-01' AS "at", 0 AS amount`,
  },
  files: { "a.yml": native({ datasets: [{ name: "view", queryReads: "tables", query: "SELECT * FROM orders" }] }) },
});

const CLOSED = { name: "closed", dataset: "orders", unless: { team: "board" } };
const guarding = (...policies: object[]) => ({ "p.yml": native({ policies }) });
const shop = (table = "orders") => ({
  "s.yml": native({
    datasets: [{ ...dataset("orders"), table }],
    metrics: [simple("revenue", "orders", "SUM(amount)")],
  }),
});

test("only an admin changes a policy or what it guards, and no faulty deployment loses one", async () => {
  const [deployer, admin] = [await served.as({}, ["deploy"]), await served.as({}, ["admin"])];
  const { version } = (await deployer.deploy("shop", shop())).body;
  expect((await deployer.deploy("rules", guarding(CLOSED))).status).toBe(403);
  expect((await deployer.deploy("rules", guarding(CLOSED), { dryRun: true })).status).toBe(200);
  expect((await admin.deploy("rules", guarding(CLOSED))).status).toBe(200);

  const allowInvalid = { allowInvalid: true };
  const attempts = [
    await deployer.call("DELETE", "/v1/projects/rules"),
    await deployer.call("POST", `/v1/versions/${version}/restore`),
    await deployer.deploy("rules", guarding({ ...CLOSED, unless: { team: ["board", "mine"] } })),
    await deployer.deploy("shop", shop("decoy")),
    await deployer.deploy("rules", guarding({ ...CLOSED, hide: true })),
    await admin.deploy("shop", shop("gone"), allowInvalid),
    await admin.deploy("rules", { "p.yml": "vernier: 1\npolicies: [" }, allowInvalid),
    await admin.deploy("rules", { "p.yml": native({ polices: [CLOSED] }) }, allowInvalid),
    await admin.deploy("rules", guarding({ ...CLOSED, row: "false" }), allowInvalid),
  ];
  expect(attempts.map(({ body }) => body.code)).toEqual([
    ...Array(5).fill("forbidden"),
    ...Array(4).fill("invalid_policy"),
  ]);
  expect(await admin.refusal({ metrics: ["revenue"] })).toContain('"closed" keeps the table');
  expect((await deployer.deploy("rules", guarding({ ...CLOSED, description: "Why" }))).status).toBe(200);
  expect(await (await served.as({ team: "board" })).rows({ metrics: ["revenue"] })).toEqual([[5]]);
});

test.each([
  [{ rows: "amount > 0" }, "Name the table or dataset"],
  [{ table: "orders", dataset: "view" }, "not both"],
  [{ table: "orders", metrics: ["x"] }, "takes no table"],
  [{ table: "order" }, "does not exist"],
  [{ dataset: "view" }, "is a query"],
  [{ table: "orders", unless: {} }, "at least one attribute"],
  [{ table: "orders", fields: ["amont"] }, 'Did you mean "amount"'],
  [{ metrics: ["nothing"] }, 'Unknown metric "nothing"'],
  [{ table: "orders", rows: "amont > 0" }, 'Did you mean "amount"'],
  [{ table: "orders", rows: "amount > 0) OR (true" }, ")"],
  [{ table: "orders", rows: "amount IN (SELECT 1 FROM nowhere)" }, "does not exist"],
  [{ table: "orders", rows: `amount = \${user.limit}` }, "names no attribute"],
  [{ table: "orders", rows: `amount <> '\${caller.limit}'` }, "inside quotes"],
])("the policy %j is refused at its place", async (policy, said) => {
  const { status, body } = await served.deploy("more", guarding({ name: "it", ...policy }), { allowInvalid: true });
  const [{ message, hint, file }] = body.diagnostics;
  expect([status, file, `${message} ${hint}`]).toEqual([422, "p.yml", expect.stringContaining(said)]);
});
