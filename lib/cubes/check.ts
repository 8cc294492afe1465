import { unique } from "../base/collections.ts";
import { detailing, Refusal } from "../base/refusal.ts";
import type { Catalog } from "../model/catalog.ts";
import { resolveRequest } from "../planner/compile.ts";
import type { Usable, Warn } from "../planner/resolve/datasets/lookup.ts";
import { durationOf } from "../planner/resolve/time/time-settings.ts";
import { schedulerExpression } from "./cron.ts";
import { layoutOf, notStorable, requestOf } from "./layout.ts";
import { whyUnfit } from "./route.ts";

/** Refuses a cube that could not be built, or that would not answer the request that defines it. */
export function checkCube(
  catalog: Catalog,
  { name, definition, flavour }: Usable<"cube">,
  warn: Warn,
): { fingerprint: string; datasets: string[] } {
  const { schedule, lookback, batch, maxAge, retention } = definition;
  if (schedule !== undefined) schedulerExpression(schedule);
  for (const span of [lookback, batch, maxAge, retention]) if (span) detailing({ text: span }, () => durationOf(span));
  const { facts, fingerprint } = layoutOf(catalog, name);
  if (definition.fresh && facts.some(({ split }) => !split))
    throw notStorable(
      "It is fresh, but is not grouped by a time at which its rows end and the sources' begin.",
      "Group it by metric_time, or name a date or a time as its time.",
    );
  const reason = whyUnfit(catalog, name, resolveRequest(catalog, requestOf(definition), 0, flavour));
  if (reason) {
    const hint = "Add what is needed to groupBy (for a distinct count, what is counted), or leave the metric out.";
    throw notStorable(`It could not answer its own request, as ${reason}.`, hint);
  }
  if ((lookback ?? batch) !== undefined && facts.some(({ split }) => !split)) {
    const message = "It is not grouped by the time that its rows arrive by, so it is built whole each time.";
    warn(
      new Refusal("not_incremental", message, {
        text: lookback ?? batch,
        hint: "Group it by metric_time, or name a date or a time as its time.",
      }),
    );
  }
  if (retention !== undefined && facts.some(({ split }) => !split)) {
    const hint = "Group it by metric_time, or name a date or a time as its time.";
    warn(
      new Refusal("not_retained", "It is not grouped by a time, so it keeps all its rows.", { text: retention, hint }),
    );
  }
  return { fingerprint, datasets: unique(facts.map(({ source }) => source.name)) };
}
