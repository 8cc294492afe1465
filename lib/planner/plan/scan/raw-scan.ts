import type { Call } from "../../../sql/tree.ts";
import type { Clock } from "../../clock.ts";
import type { RequestedMeasure } from "../../resolve/query.ts";
import { planningFor } from "../plan-metrics.ts";
import { Plan } from "../steps.ts";
import { feelsRepeats, makeJoins, rowIdentity } from "./fan-out.ts";
import { tableRows } from "./table-rows.ts";

/** What the scan of the measures' own table would do to its rows. */
export function rawScanOf(clock: Clock, measures: readonly RequestedMeasure[]) {
  const rows = tableRows(planningFor(new Plan(), clock), measures, true);
  makeJoins(rows, measures);
  return {
    reshapedBy: [...rows.scope.reshapedBy].sort().join(),
    isPadded: rows.scope.isPadded,
    /** Whether the aggregate counts a row once in each group, though it may appear in several. */
    countsOnce: ({ term }: RequestedMeasure, call: Call): boolean =>
      feelsRepeats(call) && (term.measure.distinctBy ?? rowIdentity(rows.scope, term)) !== undefined,
  };
}
