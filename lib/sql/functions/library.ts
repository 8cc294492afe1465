import { groupBy } from "../../base/collections.ts";
import { FLAVOUR_NAMES, FLAVOURS, type FlavourName } from "../flavours/flavours.ts";
import { aggregateSpellings } from "./aggregate/aggregates.ts";
import { collectionSpellings } from "./aggregate/collections.ts";
import { percentileSpellings } from "./aggregate/percentiles.ts";
import { sketchSpellings } from "./aggregate/sketches.ts";
import { statisticSpellings } from "./aggregate/statistics.ts";
import { windowSpellings } from "./aggregate/windows.ts";
import { castSpellings } from "./casts.ts";
import { conditionalSpellings } from "./conditionals.ts";
import type { Spelling } from "./define.ts";
import { jsonSpellings } from "./json.ts";
import { mathSpellings } from "./math.ts";
import { accessSpellings } from "./nested/access.ts";
import { arraySpellings } from "./nested/arrays.ts";
import { mapSpellings } from "./nested/maps.ts";
import { formattingSpellings } from "./text/formatting.ts";
import { patternSpellings } from "./text/patterns.ts";
import { substringSpellings } from "./text/substrings.ts";
import { textSpellings } from "./text/text.ts";
import { dateSpellings } from "./time/date-spellings.ts";
import { epochSpellings } from "./time/epochs.ts";
import { intervalSpellings } from "./time/intervals.ts";
import { partSpellings } from "./time/part-spellings.ts";
import { zoneSpellings } from "./time/zones.ts";
import { trinoAggregateSpellings } from "./trino/aggregates.ts";
import { trinoOnlyAggregates, trinoOnlySpellings } from "./trino/only.ts";
import { trinoSpellings } from "./trino/scalars.ts";
import { bigqueryAggregates, bigquerySpellings } from "./warehouses/bigquery.ts";
import { bigqueryTimeSpellings } from "./warehouses/bigquery-times.ts";
import { lenderOf } from "./warehouses/borrowed.ts";
import { postgresSpellings } from "./warehouses/postgres.ts";
import { modeSpellings, sharedSpellings } from "./warehouses/shared.ts";
import { snowflakeSpellings } from "./warehouses/snowflake.ts";
import { snowflakeTimeSpellings } from "./warehouses/snowflake-times.ts";
import { sparkSpellings } from "./warehouses/spark.ts";

const WAREHOUSES: Record<string, readonly Spelling[]> = {
  "BigQuery's own": [...bigqueryTimeSpellings, ...bigquerySpellings],
  "Snowflake's own": [...snowflakeTimeSpellings, ...snowflakeSpellings],
  "PostgreSQL's and Redshift's own": postgresSpellings,
  "Spark's and Databricks's own": sparkSpellings,
  "shared by warehouses": sharedSpellings,
};
const OWN = new Set(Object.values(WAREHOUSES).flat());

export const LIBRARY: Record<string, readonly Spelling[]> = {
  aggregates: [
    ...aggregateSpellings,
    ...sketchSpellings,
    ...statisticSpellings,
    ...percentileSpellings,
    ...collectionSpellings,
    ...trinoAggregateSpellings,
    ...trinoOnlyAggregates,
    ...bigqueryAggregates,
    ...modeSpellings,
  ],
  windows: windowSpellings,
  conditionals: conditionalSpellings,
  casts: castSpellings,
  numbers: mathSpellings,
  text: [...textSpellings, ...substringSpellings],
  "regular expressions": patternSpellings,
  "dates and times": [...dateSpellings, ...intervalSpellings, ...partSpellings],
  "epochs and zones": [...epochSpellings, ...zoneSpellings],
  "formatting and parsing": formattingSpellings,
  JSON: jsonSpellings,
  "arrays, maps and rows": [...accessSpellings, ...arraySpellings, ...mapSpellings],
  "more of Trino's": [...trinoSpellings, ...trinoOnlySpellings],
  ...WAREHOUSES,
};

const spellings = groupBy(Object.values(LIBRARY).flat(), ({ name }) => name);

const hasIn = ({ flavours }: Spelling, flavour: FlavourName) => flavours?.includes(flavour) ?? true;

/** Every meaning that a name has in the flavour, the first to be tried first. A warehouse's own come before all others. */
export function meaningsOf(name: string, flavour: FlavourName): readonly Spelling[] {
  const lender = lenderOf(name, flavour);
  if (lender) return meaningsOf(name, lender);
  const { basedOn = flavour } = FLAVOURS[flavour];
  const meanings = spellings.get(name)?.filter((each) => hasIn(each, flavour) || hasIn(each, basedOn)) ?? [];
  return [...meanings.filter((each) => OWN.has(each)), ...meanings.filter((each) => !OWN.has(each))];
}

export const flavoursWith = (name: string): FlavourName[] =>
  FLAVOUR_NAMES.filter((flavour) => meaningsOf(name, flavour).length > 0);

export const functionNames = (flavour: FlavourName): string[] =>
  [...spellings.keys()].filter((name) => meaningsOf(name, flavour).length > 0);
