import type { Grain } from "../base/grains.ts";
import type { Range } from "../planner/ranges.ts";
import type { Source, TimeElement } from "../planner/resolve/datasets/source.ts";
import type { Attribute } from "../planner/resolve/names/attribute.ts";
import type { RequestedMeasure } from "../planner/resolve/query.ts";
import type { Call } from "../sql/tree.ts";

/** The part of a cube that comes from one scan of one dataset. It has a row for each combination of its fields. */
export interface Fact {
  readonly source: Source;
  readonly time?: TimeElement;
  /** The joins behind it that drop or repeat rows. */
  readonly reshapedBy: string;
  /** Whether one of them adds rows that the dataset does not have. */
  readonly isPadded: boolean;
  readonly fields: readonly StoredField[];
  readonly slices: readonly Slice[];
  /** The finest period of its own time among its fields, and the times that it covers. */
  readonly period?: StoredPeriod;
  readonly range: Range;
  /** The field by which it is built a stretch of time at a time. */
  readonly split?: StoredPeriod;
}

export interface StoredField {
  readonly column: string;
  readonly attribute: Attribute;
}

export interface StoredPeriod extends StoredField {
  readonly grain: Grain;
}

/** The parts over those of a fact's rows that pass some conditions. */
export interface Slice {
  readonly conditions: readonly string[];
  /** Stands for all the measures with these conditions. */
  readonly requested: RequestedMeasure;
  /** The column that counts its rows. Absent if each of the fact's rows has some. */
  readonly rowCount?: string;
  readonly parts: ReadonlyMap<string, StoredPart>;
}

export interface StoredPart {
  readonly column: string;
  readonly call: Call;
  readonly requested: RequestedMeasure;
  /** False if one value or row can count in several of the cube's rows. */
  readonly rollsUp: boolean;
}
