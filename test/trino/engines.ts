import { AthenaEngine } from "../../lib/engines/athena/engine.ts";
import { inProcessTrino } from "../../lib/engines/trino/in-process.ts";
import type { LocalEngine } from "../../lib/local/server.ts";
import type { Table } from "../../lib/store/table.ts";
import { WORK_GROUP } from "../athena/service.ts";
import { startAthena } from "../athena/stand-in.ts";
import { tableCopies } from "../engines/support/table-copies.ts";
import { CUBES, load, trinoUnderTest, trinoWarehouse, unload } from "./cluster.ts";

export const ENGINES = ["trino", "athena"];

/** One of the two engines, on the real Trino, which holds the folder's tables until the engine is closed. */
export async function openOnTrino(name: string, dataFolder: string, queryTable: Table): Promise<LocalEngine> {
  if (!ENGINES.includes(name)) throw new Error(`Unknown engine "${name}". Use duckdb, ${ENGINES.join(" or ")}.`);
  const trino = trinoUnderTest();
  const copies = await tableCopies(dataFolder);
  await load(trino, copies);
  const databases = copies.map(({ schema }) => schema);
  const athena = name === "athena" ? await startAthena(trinoWarehouse(trino)) : undefined;
  await trino.rows(`CREATE SCHEMA IF NOT EXISTS ${CUBES.catalog}.${CUBES.schema}`);
  const cubes = { database: CUBES.schema, location: "s3://bucket/cubes" };
  const engine: LocalEngine = athena
    ? new AthenaEngine(athena.client(), { workGroup: WORK_GROUP, databases, cubes })
    : inProcessTrino(trino, databases, queryTable, CUBES);
  const closeEngine = athena?.close ?? engine.close;
  engine.close = async () => {
    await closeEngine();
    await unload(trino, copies);
  };
  return engine;
}
