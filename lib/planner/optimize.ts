import type { Statement } from "../sql/tree.ts";
import { pruned } from "./partitions/prune.ts";

/** The statement as it is run: it gives the same rows for less. Fingerprints are taken before this. */
export function optimized(statement: Statement): Statement {
  return pruned(statement);
}
