import { setMaxListeners } from "node:events";
import type { Table } from "../../store/table.ts";
import type { CubeStorage } from "../cube-storage.ts";
import { type Engine, EngineError } from "../engine.ts";
import type { TrinoClient } from "./client.ts";
import { TrinoEngine } from "./engine.ts";
import { ExecutionStore } from "./execution-store.ts";
import { describeTables, functionNames } from "./tables.ts";
import { TrinoWorker } from "./worker.ts";

/** The Trino engine with its worker in this process. Closing it cancels the queries that are still running. */
export function inProcessTrino(
  client: TrinoClient,
  schemas: readonly string[],
  queryTable: Table,
  cubeSchema?: CubeStorage["schema"],
): Engine & { close(): Promise<void> } {
  const executions = new ExecutionStore(queryTable);
  const worker = new TrinoWorker(client, executions);
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  const running = new Set<Promise<unknown>>();
  const engine = new TrinoEngine({
    executions,
    cubeSchema,
    dataKey: client.dataKey,
    describeTables: (names) => describeTables(client, schemas, names),
    functionNames: () => functionNames(client),
    async startWorker(id) {
      const work: Promise<unknown> = worker
        .run(id, closing.signal)
        .catch((error) => console.error("The Trino worker failed:", error))
        .finally(() => running.delete(work));
      running.add(work);
    },
  });
  async function close(): Promise<void> {
    closing.abort(new EngineError("unavailable", "The server was stopped while the query ran."));
    await Promise.all(running);
  }
  return Object.assign(engine, { close });
}
