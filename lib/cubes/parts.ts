import { digest } from "../base/digest.ts";
import { finish, isMergeable } from "../planner/plan/scan/partials.ts";
import type { MeasureTerm } from "../planner/resolve/metrics/terms.ts";
import type { Call } from "../sql/tree.ts";
import { keyOf } from "../sql/walk.ts";

/** The aggregates to store for a call: its mergeable parts or, for a DISTINCT one, itself. */
export function partsOf(call: Call): Call[] {
  if (!isMergeable(call)) return [call];
  const parts: Call[] = [];
  finish(call, ({ accumulate, merge }) => {
    parts.push(accumulate);
    return merge(accumulate);
  });
  return parts;
}

/** Equal for aggregates that give the same value over the same rows, whichever metrics they come from. */
export function partKey({ via, measure }: MeasureTerm, part: Call): string {
  return digest([keyOf(part), via.map(({ id }) => id), measure.distinctBy?.map(keyOf)]);
}
