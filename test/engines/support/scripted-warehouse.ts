import { once } from "node:events";
import type { Column, Result, Warehouse } from "./warehouse.ts";

export const ORDERS: Column[] = [
  { name: "status", type: "varchar" },
  { name: "amount", type: "double" },
  { name: "day", type: "date" },
];

/** A result for revenue by status. */
export function resultOf(rows: Result["rows"], types = ["varchar", "double"]): Result {
  return { columns: types.map((type, at) => ({ name: `c${at}`, type })), rows, scannedBytes: 12_345 };
}

export const numberedRows = (count: number) => Array.from({ length: count }, (_, at) => [`s${at}`, String(at)]);

/** Answers every statement with what `answer` gives, and keeps a record of them. */
export class ScriptedWarehouse implements Warehouse {
  tables: Record<string, Column[]> = { "shop.orders": ORDERS };
  runs: { sql: string; signal: AbortSignal }[] = [];
  answer: (sql: string) => Result | Promise<Result> = () => resultOf([["paid", "10"]]);

  /** Statements keep running until the returned function is called. */
  hold(): (result: Result) => void {
    let release: (result: Result) => void;
    const held = new Promise<Result>((resolve) => {
      release = resolve;
    });
    this.answer = () => held;
    return release;
  }

  /** An answer that throws at once is a statement that does not parse. */
  async run(sql: string, signal: AbortSignal, onParsed: () => void): Promise<Result> {
    this.runs.push({ sql, signal });
    const answer = this.answer(sql);
    onParsed();
    return Promise.race([answer, once(signal, "abort").then(() => Promise.reject(signal.reason))]);
  }

  async columnsOf(schema: string, table: string): Promise<Column[] | undefined> {
    return this.tables[`${schema}.${table}`];
  }
}
