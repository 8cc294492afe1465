/** Types are as Trino spells them. */
export interface Column {
  name: string;
  type: string;
  /** Of an Iceberg table that no longer has it. */
  isDropped?: boolean;
}

export interface Result {
  columns: Column[];
  /** Values are text, as in Trino's JSON. */
  rows: (string | null)[][];
  scannedBytes: number;
}

/** What holds the tables behind a stand-in. It fails with an EngineError whose message starts with Trino's error name. */
export interface Warehouse {
  /** Calls `onParsed` once the SQL is known to be free of syntax errors. */
  run(sql: string, signal: AbortSignal, onParsed: () => void): Promise<Result>;
  columnsOf(schema: string, table: string): Promise<Column[] | undefined>;
}
