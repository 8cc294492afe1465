import { groupBy } from "../../base/collections.ts";
import type { FlavourName } from "../flavours/flavours.ts";
import { aggregateSpellings } from "./aggregate/aggregates.ts";
import { percentileSpellings } from "./aggregate/percentiles.ts";
import { sketchSpellings } from "./aggregate/sketches.ts";
import { statisticSpellings } from "./aggregate/statistics.ts";
import { windowSpellings } from "./aggregate/windows.ts";
import { castSpellings } from "./casts.ts";
import { conditionalSpellings } from "./conditionals.ts";
import { acceptsCount, type Spelling } from "./define.ts";
import { jsonSpellings } from "./json.ts";
import { mathSpellings } from "./math.ts";
import { nestedSpellings } from "./nested.ts";
import { formattingSpellings } from "./text/formatting.ts";
import { patternSpellings } from "./text/patterns.ts";
import { substringSpellings } from "./text/substrings.ts";
import { textSpellings } from "./text/text.ts";
import { dateSpellings } from "./time/date-spellings.ts";
import { epochSpellings } from "./time/epochs.ts";
import { intervalSpellings } from "./time/intervals.ts";
import { partSpellings } from "./time/part-spellings.ts";
import { zoneSpellings } from "./time/zones.ts";

export const LIBRARY: Record<string, readonly Spelling[]> = {
  aggregates: [...aggregateSpellings, ...sketchSpellings, ...statisticSpellings, ...percentileSpellings],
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
  arrays: nestedSpellings,
};

const spellings = groupBy(Object.values(LIBRARY).flat(), ({ name }) => name);

export const functionNames = (): Iterable<string> => spellings.keys();

/** The first meaning that the name has in the flavour, preferring one that takes this many arguments. */
export function findSpelling(name: string, flavour: FlavourName, argumentCount: number): Spelling | undefined {
  const meanings = spellings.get(name)?.filter(({ flavours }) => flavours?.includes(flavour) ?? true);
  return meanings?.find((spelling) => acceptsCount(spelling, argumentCount)) ?? meanings?.[0];
}
