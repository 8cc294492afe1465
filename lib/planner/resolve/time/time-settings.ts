import type { Grain } from "../../../base/grains.ts";
import { type Duration, GRAINS, grainNamed, isFiner, periodsIn } from "../../../base/grains.ts";
import { didYouMean, Refusal } from "../../../base/refusal.ts";
import type { Catalog } from "../../../model/catalog.ts";
import { foldName } from "../../../model/catalog.ts";
import type { Input, MetricOf } from "../../../model/definitions.ts";
import { parseSpan } from "../../../model/spans.ts";
import type { TimeElement } from "../datasets/source.ts";
import { type Accumulation, type MeasureTerm, type Shift, shiftKey } from "../metrics/terms.ts";
import type { CustomGrain } from "./calendar.ts";
import { customGrainNames, findCustomGrain } from "./calendar.ts";

export function durationOf(span: string, otherGrains: readonly string[] = []): Duration {
  const { count, unit } = parseSpan(span);
  const grain = grainNamed(unit);
  if (grain) return { count, grain };
  throw new Refusal("unknown_grain", `"${unit}" is not a grain that can be used here.`, {
    text: span,
    hint: didYouMean(unit, [...GRAINS, ...otherGrains], "Use a standard grain, such as day, week or month."),
  });
}

export function shiftOf(
  catalog: Catalog,
  { name: metric, project }: { name: string; project: string },
  { offset, offsetByDay: byDay, offsetToGrain }: Input,
): Shift | undefined {
  if (offset && offsetToGrain) {
    throw new Refusal("conflicting_settings", "An input has both an offset window and an offset to a grain.", {
      text: offset,
      hint: "Keep one, or offset a derived metric that has the other.",
    });
  }
  if (!offset) return offsetToGrain && { metric, kind: "toStartOf", grain: offsetToGrain };
  const { count, unit } = parseSpan(offset);
  if (grainNamed(unit)) return { metric, byDay, kind: "by", ...durationOf(offset) };
  const custom = findCustomGrain(catalog, project, unit) ?? findCustomGrain(catalog, project, unit.replace(/s$/, ""));
  if (custom) return { metric, byDay, kind: "custom", count, grain: custom.spine.grain, custom };
  return { metric, byDay, kind: "by", ...durationOf(offset, customGrainNames(catalog, project)) };
}

export function accumulationOf(
  catalog: Catalog,
  project: string,
  { window, grainToDate, periodAgg = "first" }: MetricOf<"cumulative">,
): Accumulation {
  if (window && grainToDate) {
    throw new Refusal("conflicting_settings", "A cumulative metric cannot have both a window and a grain_to_date.", {
      text: window,
      hint: "Keep the window for a trailing total, or grain_to_date for one that restarts each period.",
    });
  }
  const toDate = grainToDate === undefined ? undefined : anyGrainNamed(catalog, project, grainToDate);
  return { window: window === undefined ? undefined : durationOf(window), toDate, periodAgg };
}

function anyGrainNamed(catalog: Catalog, project: string, name: string): Grain | CustomGrain {
  const found = grainNamed(name) ?? findCustomGrain(catalog, project, foldName(name));
  if (found) return found;
  throw new Refusal("unknown_grain", `"${name}" is not a grain.`, {
    text: name,
    hint: didYouMean(
      name,
      [...GRAINS, ...customGrainNames(catalog, project)],
      "Use a grain such as month, or a custom grain of a time spine.",
    ),
  });
}

export function timeOf({ time, source }: Pick<MeasureTerm, "time" | "source">, purpose: string): TimeElement {
  if (time) return time;
  throw new Refusal("missing_time", `${purpose} needs a time dimension, and the rows of "${source.name}" have none.`, {
    hint: "Give the dataset or the measure a time dimension to aggregate by.",
  });
}

/** An offset must lead from the start of one period of the data to the start of another. */
export function checkShifts(term: MeasureTerm): void {
  for (const shift of term.shifts) {
    const { grain, name } = timeOf(term, "An offset");
    const fits =
      shift.kind === "by"
        ? periodsIn(shift, grain) !== undefined || (isFiner(grain, "week") && isFiner(grain, shift.grain))
        : shift.grain === grain || (isFiner(grain, shift.grain) && grain !== "week");
    if (fits) continue;
    throw new Refusal(
      "grain_too_fine",
      `The offset "${shiftKey(shift)}" does not fit "${name}", whose grain is ${grain}.`,
      {
        hint: `Offset by whole ${grain}s.`,
      },
    );
  }
}
