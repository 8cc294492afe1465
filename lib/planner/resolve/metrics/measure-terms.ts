import { detailing } from "../../../base/refusal.ts";
import type { Input } from "../../../model/definitions.ts";
import { column } from "../../../sql/build.ts";
import { unify } from "../../../sql/coerce.ts";
import { valueLiteral } from "../../../sql/literals.ts";
import { type Source, usableTime } from "../datasets/source.ts";
import { joinOfDataset, linksTo } from "../names/explore-names.ts";
import { checkShifts } from "../time/time-settings.ts";
import type { BoundMeasure } from "./measures.ts";
import { type Filter, type Level, type MeasureTerm, type Shift, shiftKey } from "./terms.ts";

/** What the request, and the metrics above a term, add to it. */
export interface Inherited {
  readonly filters: readonly Filter[];
  readonly shifts: readonly Shift[];
  /** Whether a cumulative metric is above, whose input's filters select the rows that it adds up. */
  readonly isAccumulated: boolean;
  readonly levels: readonly Level[];
  /** The explores to read a measure in, of which the first that joins its dataset is taken. */
  readonly explores: readonly Source[];
  readonly through?: string;
  /** The name of the time dimension that a metric above has chosen. */
  readonly time?: string;
}

export const NOTHING: Inherited = { filters: [], shifts: [], isAccumulated: false, levels: [], explores: [] };

export function inheritedKey(inherited: Inherited): string {
  if (inherited === NOTHING) return "";
  const { filters, shifts, isAccumulated, levels, explores, through, time } = inherited;
  const parts = [
    filters,
    shifts.map((shift) => [shiftKey(shift), shift.byDay]),
    levels,
    explores.map(({ name }) => name),
  ];
  return time || parts.some(({ length }) => length > 0) ? JSON.stringify([parts, isAccumulated, through, time]) : "";
}

export type Filling = Pick<Input, "fillNullsWith" | "joinToTimeSpine">;

export function measureTermOf(
  name: string,
  measure: BoundMeasure,
  inherited: Inherited,
  filling: Filling = {},
): MeasureTerm {
  const { filters, shifts, levels } = inherited;
  const type = measure.value.type === "timestamptz" ? "timestamp" : measure.value.type;
  const term: MeasureTerm = {
    kind: "measure",
    name,
    type,
    measure,
    ...placeOf(measure, inherited),
    filters,
    shifts,
    levels,
    onSpine: false,
  };
  checkShifts(term);
  return filled(term, filling);
}

/** Filters, offsets and snapshots are written from the measure's own dataset, so a measure with any starts there. */
function placeOf(
  { source, time: own, snapshot }: BoundMeasure,
  { explores, through, filters, shifts, time: chosen }: Inherited,
): Pick<MeasureTerm, "source" | "time" | "via"> {
  const timeIn = (rows: Source, name = chosen) => (name === undefined ? undefined : usableTime(rows, name));
  const time = timeIn(source) ?? own;
  for (const explore of snapshot ? [] : explores) {
    const join = joinOfDataset(explore, source, through);
    if (join === "itself" && explore === source) break;
    if (join === "itself") return { source: explore, time: timeIn(explore, time?.name), via: [] };
    if (join && filters.length + shifts.length === 0)
      return { source: explore, time: timeIn(explore) ?? explore.defaultTime(), via: linksTo(explore, join) };
  }
  return { source, time, via: [] };
}

export function filled(plain: MeasureTerm, { fillNullsWith, joinToTimeSpine }: Filling): MeasureTerm {
  const onSpine = plain.onSpine || joinToTimeSpine === true;
  if (fillNullsWith === undefined) return onSpine === plain.onSpine ? plain : { ...plain, onSpine };
  const details = { text: String(fillNullsWith), hint: `Fill with a value that is a ${plain.type}, as the metric is.` };
  const given = valueLiteral(plain.type === "varchar" ? String(fillNullsWith) : fillNullsWith);
  const { type, exprs } = detailing(details, () => unify([column("value", plain.type), given]));
  return { ...plain, type, onSpine, fill: exprs[1] };
}
