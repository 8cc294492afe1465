import { unique } from "../base/collections.ts";
import { listed, nearest, quoted } from "../base/refusal.ts";
import { Clock } from "../planner/clock.ts";
import type { Notice } from "../planner/notices.ts";
import { planningFor } from "../planner/plan/plan-metrics.ts";
import { Plan } from "../planner/plan/steps.ts";
import { count } from "../sql/functions/aggregate/aggregates.ts";
import type { Statement } from "../sql/tree.ts";
import { exposureRows } from "./plan/units.ts";
import type { Analysis } from "./resolve.ts";
import type { StatementRow } from "./statistics/groups.ts";
import type { WrittenRows } from "./written-sql.ts";

/** How to find out why a variation has no unit. Its statements run only then, as they may read other partitions. */
export interface Inquiry {
  readonly experimentId: string;
  /** Lists the variations that the experiment has in the range, and the experiments that the range has. */
  readonly variationsSql: string;
  readonly experimentsSql: string;
}

const MOST_IDS = 1000;

/** The commonest first. Without an experiment's id it lists experiments, and with one its variations. */
export function idsStatement(
  analysis: Analysis,
  rows: WrittenRows,
  experimentId: string | undefined,
  now: number,
): Statement {
  const [plan, clock] = [new Plan(), new Clock("UTC", { instant: now, local: now })];
  const { scan, experiment, variation } = exposureRows(
    planningFor(plan, clock),
    { ...analysis, exposures: rows },
    experimentId,
  );
  const items = [
    { name: "id", expr: scan.define("id", experimentId === undefined ? experiment : variation) },
    { name: "exposure_count", expr: count() },
  ];
  const clauses = { orderBy: [{ item: 1, descending: true }, { item: 0 }], limit: MOST_IDS };
  return { ...plan.statement(scan.groupedNext("ids"), items, clauses), constants: clock.constants() };
}

/** `idsOf` runs one of the inquiry's statements. It gives undefined if the engine could not. */
export async function unmatchedNotices(
  { experimentId, variationsSql, experimentsSql }: Inquiry,
  variations: readonly { id: string; weight: number }[],
  rows: readonly StatementRow[],
  idsOf: (sql: string) => Promise<string[] | undefined>,
): Promise<Notice[]> {
  const matched = new Set(rows.map(([, variation]) => variation));
  const empty = variations.flatMap(({ id, weight }) => (weight > 0 && !matched.has(id) ? [id] : []));
  if (empty.length === 0) return [];
  const notice = (message: string): Notice => ({ code: "no_exposures", message });
  const present = await idsOf(variationsSql);
  if (!present) return [notice(`No unit is in ${listed(empty.map(quoted))}. Check the ids and the dates.`)];
  if (present.length === 0 && rows.length === 0) {
    const others = await idsOf(experimentsSql);
    return [
      notice(
        `No exposure matched the experiment ${quoted(experimentId)} in this range. ${offer(experimentId, others)}`,
      ),
    ];
  }
  const unlisted = present.filter((each) => !variations.some(({ id }) => id === each));
  return empty.map((id) =>
    present.includes(id)
      ? {
          code: "no_units",
          message: `The variation ${quoted(id)} has exposures, but its units are outside the segment, were not activated, or are in another variation too.`,
        }
      : notice(`No exposure matched the variation ${quoted(id)}. ${offer(id, present, unlisted)}`),
  );
}

function offer(wanted: string, ids: readonly string[] | undefined, candidates = ids ?? []): string {
  if (!ids) return "Check the id and the dates.";
  if (ids.length === 0) return "The exposure query gives no other either: check the dates.";
  const meant = nearest(wanted, candidates);
  const shown = unique([...(meant === undefined ? [] : [meant]), ...ids]).map(quoted);
  return `${meant === undefined ? "" : `Did you mean ${quoted(meant)}? `}The range has ${listed(shown)}.`;
}
