import type { Duration, Grain } from "../../../base/grains.ts";
import type { FieldFilter } from "../../../model/request.ts";
import type { FlavourName } from "../../../sql/flavours/flavours.ts";
import type { Expr } from "../../../sql/tree.ts";
import type { DataType } from "../../../sql/types.ts";
import type { Link } from "../datasets/links.ts";
import type { Element, Source, TimeElement } from "../datasets/source.ts";
import type { CustomGrain } from "../time/calendar.ts";
import { type Period, periodKey } from "../time/periods.ts";
import type { BoundMeasure } from "./measures.ts";

/** A metric with all its inputs written out: formulas over measures. Inputs that are the same are one object. */
export type Term = MeasureTerm | Formula;

export interface Formula {
  readonly kind: "formula";
  readonly name: string;
  readonly type: DataType;
  readonly inputs: readonly Term[];
  /** Its columns are named by their position in `inputs`. */
  readonly expr: Expr;
  readonly levels: readonly Level[];
  /** The longest chain of formulas that ends in this one. */
  readonly height: number;
  /** The first input is at a coarser level, and is repeated on the rows of the others. */
  readonly repeatsFirst?: boolean;
  /** Its windows run over the whole result, not within the other group-bys. */
  readonly isOverResult?: boolean;
}

/** A coarser grouping than the request's: the group-bys in `keep` and, with `along`, all that are unrelated to those. */
export interface Level {
  readonly keep: readonly string[];
  readonly along?: readonly string[];
}

/** One measure, with every filter and offset that the metrics above it add. */
export interface MeasureTerm {
  readonly kind: "measure";
  readonly name: string;
  readonly type: DataType;
  readonly measure: BoundMeasure;
  /** The rows that are grouped and filtered: the measure's own, except for conversions and in explores. */
  readonly source: Source;
  readonly time?: TimeElement;
  /** The joins from there to the measure's dataset, if it is read in another's explore. */
  readonly via: readonly Link[];
  readonly levels: readonly Level[];
  readonly filters: readonly Filter[];
  /** Outermost first. */
  readonly shifts: readonly Shift[];
  readonly accumulation?: Accumulation;
  readonly conversion?: Conversion;
  readonly fill?: Expr;
  readonly onSpine: boolean;
}

export interface Filter {
  readonly condition: string | FieldFilter;
  /** Set for filters in definitions, which may name columns and call any function. */
  readonly flavour?: FlavourName;
  /**
   * How many of the measure's shifts lie between the time in the result and the time that this filter sees. With one
   * more, it sees the rows themselves, before they are accumulated or gaps are filled.
   */
  readonly depth: number;
  readonly defaultGrain: Grain;
}

/** Says which earlier time a row's value is taken from. `metric` is the one that has the offset. */
export type Shift = { readonly metric: string; readonly byDay?: boolean } & (
  | ({ readonly kind: "by" } & Duration)
  | ({ readonly kind: "toStartOf" } & Period)
  | { readonly kind: "custom"; readonly count: number; readonly grain: Grain; readonly custom: CustomGrain }
);

/** With neither `window` nor `toDate`, it covers all time. */
export interface Accumulation {
  readonly window?: Duration;
  readonly toDate?: Grain | CustomGrain;
  /** Where `toDate` is a fiscal period, or a week that does not start on Monday. */
  readonly anchor?: Period["anchor"];
  readonly periodAgg: "first" | "last" | "average";
}

/** Credits each conversion event to the latest base event that matches it. */
export interface Conversion {
  /** Whether this term measures the credited conversion events or the base events. */
  readonly measures: "conversions" | "base";
  readonly source: Source;
  readonly time: TimeElement;
  readonly filters: readonly Filter[];
  readonly matches: readonly (readonly [base: Element, conversion: Element])[];
  readonly window?: Duration;
}

/** The terms and all their inputs, each once. */
export function termsIn(terms: readonly Term[]): Term[] {
  const seen = new Set<Term>(terms);
  for (const term of seen) if (term.kind === "formula") for (const input of term.inputs) seen.add(input);
  return [...seen];
}

export const measureTermsIn = (terms: readonly Term[]): MeasureTerm[] =>
  termsIn(terms).filter((term) => term.kind === "measure");

export function shiftKey(shift: Shift): string {
  if (shift.kind === "toStartOf") return `start of ${periodKey(shift)}`;
  return `${shift.count} ${shift.kind === "custom" ? shift.custom.name : shift.grain}`;
}

export function accumulationKey({ window, toDate, anchor }: Accumulation): string {
  if (window) return `${window.count} ${window.grain}`;
  return `${typeof toDate === "object" ? toDate.name : toDate ? periodKey({ grain: toDate, anchor }) : "all"} to date`;
}
