import { required } from "../../../base/collections.ts";
import { type Duration, GRAINS, grainNamed, isFiner, periodsIn } from "../../../base/grains.ts";
import { didYouMean, Refusal } from "../../../base/refusal.ts";
import type { Calendar } from "../../../model/calendar.ts";
import type { Catalog } from "../../../model/catalog.ts";
import { foldName } from "../../../model/catalog.ts";
import type { Input, MetricOf } from "../../../model/definitions.ts";
import { parseSpan } from "../../../model/spans.ts";
import type { TimeElement } from "../datasets/source.ts";
import { type Accumulation, type MeasureTerm, type Shift, shiftKey } from "../metrics/terms.ts";
import { customGrainNames, findCustomGrain } from "./calendar.ts";
import { checkAnchor, FISCAL_GRAINS, periodNamed } from "./periods.ts";

export function durationOf(span: string, otherGrains: readonly string[] = []): Duration {
  const { count, unit } = parseSpan(span);
  const grain = grainNamed(unit);
  if (grain) return { count, grain };
  throw new Refusal("unknown_grain", `"${unit}" is not a grain that can be used here.`, {
    text: span,
    hint: didYouMean(unit, [...GRAINS, ...otherGrains], "Use a standard grain, such as day, week or month."),
  });
}

/** The metric that has a setting, with the calendar that it is read in. */
interface Owner {
  readonly name: string;
  readonly project: string;
  readonly calendar?: Calendar;
}

export function shiftOf(
  catalog: Catalog,
  { name: metric, project, calendar }: Owner,
  { offset, offsetByDay: byDay, offsetToGrain }: Input,
): Shift | undefined {
  if (offset && offsetToGrain) {
    throw new Refusal("conflicting_settings", "An input has both an offset window and an offset to a grain.", {
      text: offset,
      hint: "Keep one, or offset a derived metric that has the other.",
    });
  }
  if (!offset) return offsetToGrain && { metric, kind: "toStartOf", ...required(periodNamed(offsetToGrain, calendar)) };
  const { count, unit } = parseSpan(offset);
  if (grainNamed(unit)) return { metric, byDay, kind: "by", ...durationOf(offset) };
  const custom = findCustomGrain(catalog, project, unit) ?? findCustomGrain(catalog, project, unit.replace(/s$/, ""));
  if (custom) return { metric, byDay, kind: "custom", count, grain: custom.spine.grain, custom };
  const fiscal = periodNamed(unit);
  if (fiscal) return { metric, byDay, kind: "by", count, grain: fiscal.grain };
  return { metric, byDay, kind: "by", ...durationOf(offset, customGrainNames(catalog, project)) };
}

export function accumulationOf(
  catalog: Catalog,
  owner: Owner,
  { window, grainToDate, periodAgg = "first" }: MetricOf<"cumulative">,
): Accumulation {
  if (window && grainToDate) {
    throw new Refusal("conflicting_settings", "A cumulative metric cannot have both a window and a grain_to_date.", {
      text: window,
      hint: "Keep the window for a trailing total, or grain_to_date for one that restarts each period.",
    });
  }
  const toDate = grainToDate === undefined ? {} : periodToDate(catalog, owner, grainToDate);
  return { window: window === undefined ? undefined : durationOf(window), ...toDate, periodAgg };
}

function periodToDate(
  catalog: Catalog,
  { project, calendar }: Owner,
  name: string,
): Pick<Accumulation, "toDate" | "anchor"> {
  const custom = grainNamed(name) ? undefined : findCustomGrain(catalog, project, foldName(name));
  if (custom) return { toDate: custom };
  const period = periodNamed(name, calendar);
  if (period) return { toDate: period.grain, anchor: period.anchor };
  throw new Refusal("unknown_grain", `"${name}" is not a grain.`, {
    text: name,
    hint: didYouMean(
      name,
      [...GRAINS, ...Object.keys(FISCAL_GRAINS), ...customGrainNames(catalog, project)],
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
    if (shift.kind === "toStartOf") checkAnchor(shift, { grain, name });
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
