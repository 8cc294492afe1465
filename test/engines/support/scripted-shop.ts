import { afterAll, beforeEach } from "vitest";
import { AthenaEngine } from "../../../lib/engines/athena/engine.ts";
import { TrinoClient } from "../../../lib/engines/trino/client.ts";
import { inProcessTrino } from "../../../lib/engines/trino/in-process.ts";
import { WORK_GROUP } from "../../athena/service.ts";
import { type AthenaStandIn, startAthena } from "../../athena/stand-in.ts";
import { useProject } from "../../support/project.ts";
import { type ScriptedTrino, startScriptedTrino } from "./scripted-trino.ts";
import { ScriptedWarehouse } from "./scripted-warehouse.ts";

export const SHOP = `
vernier: 1
datasets: [{ name: orders, table: shop.orders, dimensions: [{ name: status }, { name: day, grain: day }] }]
metrics: [{ name: revenue, dataset: orders, sql: SUM(amount) }]
`;

/** The API over the real engine and its real client, with a warehouse that each test scripts afresh. */
export function useScriptedShop(engine: "athena" | "trino", reuseSeconds?: number, access?: object) {
  const warehouse = new ScriptedWarehouse();
  const servers = {} as { athena?: AthenaStandIn; trino?: ScriptedTrino };
  afterAll(() => (servers.athena ?? servers.trino)?.close());

  async function openEngine({ queryTable }) {
    if (engine === "athena") {
      servers.athena = await startAthena(warehouse);
      // Fewer attempts than on Lambda, where the pauses between them add up to seconds.
      return new AthenaEngine(servers.athena.client({ maxAttempts: 2 }), { workGroup: WORK_GROUP, databases: [] });
    }
    servers.trino = await startScriptedTrino(warehouse);
    return inProcessTrino(
      new TrinoClient({ url: servers.trino.url, catalog: "lake", patienceMs: 300 }),
      [],
      queryTable,
    );
  }
  const shop = useProject({ files: { "shop.yml": SHOP } }, { openEngine, reuseSeconds, access });

  let tests = 0;
  beforeEach(() => {
    tests++;
    Object.assign(warehouse, new ScriptedWarehouse());
    servers.athena?.recover();
    servers.athena?.calls.splice(0);
    if (servers.trino) servers.trino.intercept = undefined;
  });
  /** The same within a test, and unlike any other test's, so that none meets another's result. */
  const request = (more: object = {}) => ({
    metrics: ["revenue"],
    groupBy: ["status"],
    where: [`status <> 'test ${tests}'`],
    ...more,
  });
  return { shop, warehouse, servers, request };
}
