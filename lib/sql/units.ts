import { type Grain, grainNamed } from "../base/grains.ts";

/** What PostgreSQL, Redshift and Snowflake also call the units. They all read `m` as a minute. */
const SHORT_NAMES: Record<Grain, string> = {
  year: "y yy yyy yyyy yr yrs",
  quarter: "q qtr qtrs",
  month: "mm mon mons",
  week: "w wk",
  day: "d dd",
  hour: "h hh hr hrs",
  minute: "m mi min mins",
  second: "s sec secs",
  millisecond: "ms msec msecs",
  microsecond: "us usec usecs",
  nanosecond: "ns nsec",
};

const BY_SHORT_NAME = new Map(
  Object.entries(SHORT_NAMES).flatMap(([grain, names]) => names.split(" ").map((name) => [name, grain as Grain])),
);

export const unitNamed = (name: string): Grain | undefined => grainNamed(name) ?? BY_SHORT_NAME.get(name.toLowerCase());
