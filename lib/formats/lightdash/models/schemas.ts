import * as z from "zod";
import { isRecord } from "../../../base/collections.ts";
import { name, sqlText } from "../../../model/definitions.ts";
import { parameterValue } from "../../../model/parameters.ts";

/** dbt reads YAML 1.1, in which these words are booleans too. */
export function asFlag(value: unknown): unknown {
  if (typeof value !== "string") return value;
  return /^(true|yes|on)$/i.test(value) ? true : /^(false|no|off)$/i.test(value) ? false : value;
}

const flag = z.preprocess(asFlag, z.boolean());
const text = z.union([z.string(), z.number()]).transform(String);
const numeric = <T>(schema: z.ZodType<T>) =>
  z.preprocess((value) => (typeof value === "string" && /\d/.test(value) ? Number(value) : value), schema);
const oneOrMore = <T>(item: z.ZodType<T>) =>
  z.preprocess((value) => (Array.isArray(value) ? value : [value]), z.array(item));
const choice = <const Word extends string>(words: readonly Word[]) =>
  z.preprocess((value) => (typeof value === "string" ? value.toLowerCase() : value), z.enum(words));
/** Lightdash takes empty SQL for none. */
const sql = z.preprocess((value) => (String(value).trim() === "" ? undefined : value), sqlText.optional());
const anything = z.unknown();
const map = z.record(z.string(), anything);

/** What a map may hold. */
export interface Settings<Schema extends z.ZodObject = z.ZodObject> {
  readonly schema: Schema;
  /** The keys that change a number or guard data. A fault in one, or a near miss of it, is never passed over. */
  readonly weighty: readonly string[];
  /** With those that only steer Lightdash's own pages. */
  readonly known: readonly string[];
  /** Whether other tools keep their keys in the same map. */
  readonly isShared?: boolean;
}

function settings<Weighty extends z.ZodRawShape, Others extends z.ZodRawShape>(
  weighty: Weighty,
  others: Others,
  passedOver: string,
) {
  const shape: Weighty & Others = { ...weighty, ...others };
  const known = [...Object.keys(shape), ...passedOver.split(" ")];
  return { schema: z.object(shape).partial(), weighty: Object.keys(weighty), known };
}

const guarded = { required_attributes: anything, any_attributes: anything };

const shown = {
  label: text,
  description: text,
  hidden: flag,
  format: text,
  round: numeric(z.int().min(-15).max(20)),
  compact: z.string(),
  groups: oneOrMore(text),
  group_label: text,
  tags: oneOrMore(text),
};
const ON_PAGES = "urls ai_hint spotlight richText separator colors image";

const intervals = z.preprocess(
  (value) => (/^default$/i.test(String(value)) && !Array.isArray(value) ? true : asFlag(value)),
  z.union([z.boolean(), z.array(text)]),
);

const defaultTime = z.object({ field: text, interval: z.string().optional() });

export const dimension = settings(
  { name, sql, case_sensitive: flag, convert_timezone: flag, ...guarded },
  { ...shown, type: choice(["string", "number", "date", "timestamp", "boolean"]), time_intervals: intervals },
  `${ON_PAGES} filter_autocomplete timestamp_domain`,
);

/** Without dbt there is no column, so what would stand beside a dimension stands in it. */
export const standaloneDimension = { ...dimension, known: [...dimension.known, "metrics", "additional_dimensions"] };

export const AGGREGATE_TYPES = [
  "sum",
  "count",
  "count_distinct",
  "average",
  "min",
  "max",
  "median",
  "percentile",
  "sum_distinct",
  "average_distinct",
] as const;
const FORMULA_TYPES = ["number", "boolean", "string", "date", "timestamp"] as const;
export const POST_CALCULATIONS = ["percent_of_total", "running_total", "percent_of_previous"] as const;

export const metric = settings(
  {
    type: choice([...AGGREGATE_TYPES, ...FORMULA_TYPES, ...POST_CALCULATIONS]),
    sql,
    filters: z.array(anything),
    percentile: numeric(z.number().min(0).max(100)),
    distinct_keys: oneOrMore(z.string().min(1)),
    default_time_dimension: anything,
    ...guarded,
  },
  { ...shown, show_underlying_values: oneOrMore(z.string()) },
  `${ON_PAGES} drivers name`,
);

export const time = settings({}, { default_time_dimension: defaultTime }, "");

export const join = settings(
  {
    join: name,
    sql_on: sql,
    alias: name,
    type: choice(["left", "inner", "right", "full"]),
    fields: z.array(z.string()),
    always: flag,
  },
  {
    // Without it, rows are counted once by their keys.
    relationship: z.preprocess(
      (value) => String(value).replace(/[_ ]/g, "-"),
      choice(["one-to-one", "many-to-one", "one-to-many", "many-to-many"]),
    ),
  },
  "label description hidden",
);

const explored = {
  joins: z.array(anything),
  sql_filter: sql,
  sql_where: sql,
  required_filters: z.array(map),
  default_filters: z.array(map),
  case_sensitive: flag,
};

export const explore = settings(
  { ...explored, ...guarded },
  { label: text, description: text, additional_dimensions: map },
  "group_label groups tags ai_hint spotlight hidden",
);

export const model = {
  ...settings(
    { ...explored, ...guarded, sql_from: z.string().min(1) },
    {
      label: text,
      description: text,
      primary_key: oneOrMore(name),
      metrics: map,
      explores: map,
      parameters: map,
      default_show_underlying_values: oneOrMore(z.string()),
      sets: z.record(z.string(), z.object({ fields: z.array(z.string()) })),
    },
    "default_time_dimension",
  ),
  isShared: true,
};

export const column = { ...settings({}, { metrics: map, additional_dimensions: map }, "dimension"), isShared: true };

const option = z.union([z.string(), z.number(), z.boolean()]);

export const parameter = z.object({
  type: choice(["string", "number", "date"]).optional(),
  default: z.preprocess(
    (value) => (Array.isArray(value) && value.length === 0 ? undefined : value),
    parameterValue.optional(),
  ),
  options: z.array(z.preprocess((value) => (isRecord(value) ? value.value : value), option)).optional(),
  options_from_dimension: anything.optional(),
  allow_custom_values: flag.optional(),
  multiple: flag.optional(),
  label: text.optional(),
  description: text.optional(),
});

export const granularity = z.object({
  sql: sqlText,
  label: text.optional(),
  type: choice(["date", "timestamp", "string", "number"]).default("date"),
});

export type WrittenDimension = z.output<typeof dimension.schema>;
export type WrittenMetric = z.output<typeof metric.schema>;
export type WrittenExplore = z.output<typeof explore.schema>;
export type WrittenModel = z.output<typeof model.schema>;
export type WrittenField = Pick<WrittenDimension, keyof typeof shown>;

export const isOneOf = <Word extends string>(words: readonly Word[], word: unknown): word is Word =>
  words.some((each) => each === word);
