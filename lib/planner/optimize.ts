import type { Dialect } from "../sql/dialects/dialect.ts";
import type { Statement } from "../sql/tree.ts";
import { pruned } from "./partitions/prune.ts";
import { folded } from "./simplify/fold.ts";
import { withoutPassingEnd, withoutPassingSteps } from "./simplify/merge-steps.ts";
import { withPlainNames } from "./simplify/names.ts";
import { withoutNeedlessCounts } from "./simplify/presence.ts";
import { isPlainChain, type Rewrite, rewritten } from "./simplify/steps.ts";
import { neighboursFromArrays } from "./tune/occurrences.ts";
import { leadingRowsOnly } from "./tune/snapshots.ts";

/** Each is measured in `bench/trino`. */
const FOR_TRINO: readonly Rewrite[] = [leadingRowsOnly, neighboursFromArrays];

/** The statement as it is run: the same rows, for less and in plainer SQL. Fingerprints are taken before this. */
export function optimized(statement: Statement, dialect?: Dialect): Statement {
  const cheaper = folded(pruned(statement));
  if (cheaper.with.length === 0 || !isPlainChain(cheaper)) return cheaper;
  const tuning = (dialect?.basedOn ?? dialect?.name) === "trino" ? FOR_TRINO : [];
  const tuned = [withoutNeedlessCounts, ...tuning].reduce(rewritten, withoutPassingSteps(cheaper));
  // A dialect that repeats an item in ORDER BY needs the names that it reads to differ from its own.
  return dialect?.sort ? tuned : withPlainNames(withoutPassingEnd(tuned));
}
