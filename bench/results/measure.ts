import { deepStrictEqual } from "node:assert";
import { required } from "../../lib/base/collections.ts";
import { LIMITS } from "../../lib/base/limits.ts";
import { AthenaEngine } from "../../lib/engines/athena/engine.ts";
import type { CellValue } from "../../lib/service/queries/cell-values.ts";
import { type Position, readPage } from "../../lib/service/queries/pages.ts";
import { tokenOf } from "../../lib/service/queries/resumable-runs.ts";
import { printTable, ratioCell, timeCell } from "../harness/report.ts";
import { interleave, timingOf } from "../harness/timing.ts";

/** Assumed, not measured on AWS. A range is given as long as a call of the API, though S3 is usually quicker. */
const DELAYS_MS = { GetQueryExecution: 50, GetQueryResults: 200, GetObject: 200 };
const SIZES = [1000, 10_000, 130_000];
const ROUNDS = 3;

/** By a path that the type checker does not follow, as the tests have no types. */
const STAND_IN: string = "../../test/athena/stand-in.ts";

/** Reads whole results in pages of 10,000 rows from the Athena stand-in, which delays each call. */
export async function measureResults(): Promise<void> {
  const { startAthena } = await import(STAND_IN);
  const columns = ["date", "varchar", "bigint", "double"].map((type) => ({ name: type, type }));
  const rowAt = (_: unknown, at: number) => ["2024-03-01", `customer ${at}`, String(at), String(at / 8)];
  const run = async (sql: string) => ({ columns, rows: Array.from({ length: Number(sql) }, rowAt), scannedBytes: 0 });
  const athena = await startAthena({ run }, DELAYS_MS);
  const engine = new AthenaEngine(athena.client(), { workGroup: "vernier", databases: [] });

  async function readAll(executionId: string, hasFile: boolean) {
    athena.service.managesResults = !hasFile;
    athena.calls.length = 0;
    const [start, rows]: [number, CellValue[][][]] = [performance.now(), []];
    for (let from: Position | undefined = { skip: 0 }; from; ) {
      await engine.state(executionId, 10_000);
      const result = { executionId, pageSize: LIMITS.pageRows, timeZone: "UTC" };
      const page: Awaited<ReturnType<typeof readPage>> = await readPage(engine, result, from, LIMITS.pageBytes);
      rows.push(required(page).rows);
      from = page?.next;
    }
    const reads = athena.calls.filter((call: string) => call !== "GetQueryExecution").length;
    return { ms: performance.now() - start, reads, rows: rows.flat() };
  }

  const table: string[][] = [];
  for (const size of SIZES) {
    const id = await engine.start(String(size), tokenOf([size]));
    await readAll(id, true);
    const [fromFile = [], fromApi = []] = await interleave([true, false], ROUNDS, (hasFile) => readAll(id, hasFile));
    deepStrictEqual(fromFile[0]?.rows, fromApi[0]?.rows);
    const [file, api] = [fromFile, fromApi].map((runs) => timingOf(runs.map(({ ms }) => ms)));
    const cells = [String(fromFile[0]?.reads), timeCell(file), String(fromApi[0]?.reads), timeCell(api)];
    table.push([size.toLocaleString("en-US"), ...cells, ratioCell(api, file)]);
  }
  athena.close();
  printTable({
    title: "Reading Athena's results",
    method: `Pages of 10,000 rows from the stand-in. Each call is delayed, in milliseconds: ${JSON.stringify(DELAYS_MS)}.`,
    header: ["Rows", "Reads with the file", "Time", "Reads of the API alone", "Time", "Times faster"],
    rows: table,
  });
}
