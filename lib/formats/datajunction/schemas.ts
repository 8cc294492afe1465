import * as z from "zod";
import { name, sqlText } from "../../model/definitions.ts";
import { SPAN } from "../../model/spans.ts";
import { openObject } from "../slips.ts";

/** DataJunction's clients spell these in either case. */
const word = <const Words extends readonly [string, ...string[]]>(words: Words) =>
  z.preprocess((value) => (typeof value === "string" ? value.toLowerCase() : value), z.enum(words));

/** YAML reads a description or a tag such as `2024` as a number. */
const text = z.union([z.string(), z.number(), z.boolean()]).transform(String);
const wholeNumber = z.union([
  z.int(),
  z
    .string()
    .regex(/^-?\d{1,9}$/, "Expected a whole number")
    .transform(Number),
]);
const anyObject = z.record(z.string(), z.unknown());

export const NODE_TYPES = ["source", "transform", "dimension", "metric", "cube"] as const;
export const nodeType = word(NODE_TYPES);

const unit = z.union([
  word([
    "unknown",
    "unitless",
    "percentage",
    "proportion",
    "dollar",
    "millisecond",
    "second",
    "minute",
    "hour",
    "day",
    "week",
    "month",
    "year",
    "bit",
    "byte",
  ]),
  anyObject,
]);

export const column = z.strictObject({
  name,
  type: z.string().optional(),
  display_name: text.optional(),
  description: text.optional(),
  attributes: z.array(z.string()).optional(),
  unit: unit.optional(),
  partition: z
    .strictObject({
      type: word(["temporal", "categorical"]),
      granularity: word(["second", "minute", "hour", "day", "week", "month", "quarter", "year"]).optional(),
      format: z.string().optional(),
    })
    .optional(),
});

export const joinLink = z.strictObject({
  type: z.literal("join").default("join"),
  dimension_node: name,
  join_on: sqlText.optional(),
  join_type: word(["left", "inner", "right", "full", "cross"]).optional(),
  join_cardinality: word(["one_to_one", "many_to_one", "one_to_many", "many_to_many"]).optional(),
  role: name.optional(),
  default_value: text.optional(),
  // Neither changes the rows of the join.
  node_column: name.optional(),
  spark_hints: z.string().optional(),
});

const referenceLink = z.strictObject({
  type: z.literal("reference"),
  node_column: name,
  dimension: name,
  role: name.optional(),
});

/** Its other keys, such as `coverage`, change no number. */
const schedule = openObject({
  schedule: z.string(),
  strategy: word(["full", "incremental_time", "snapshot", "snapshot_partition", "view"]).optional(),
  lookback_window: z.string().regex(SPAN, 'Expected a count and a unit, such as "1 DAY"').optional(),
  retention: z.unknown().optional(),
});

const anyNode = {
  name,
  kind: z.literal("node").optional(),
  display_name: text.optional(),
  description: text.optional(),
  owners: z.array(text).optional(),
  tags: z.array(text).optional(),
  custom_metadata: anyObject.optional(),
  mode: word(["published", "draft"]).optional(),
  columns: z.array(column).optional(),
};

const linkable = {
  primary_key: z.array(name).optional(),
  dimension_links: z.array(z.discriminatedUnion("type", [joinLink, referenceLink])).optional(),
};

const query = z.string().min(1);

export const metricMetadata = {
  direction: word(["higher_is_better", "lower_is_better", "neutral"]).optional(),
  unit: unit.optional(),
  significant_digits: wholeNumber.pipe(z.int().min(1)).optional(),
  min_decimal_exponent: wholeNumber.optional(),
  max_decimal_exponent: wholeNumber.optional(),
};

const queried = z.strictObject({ ...anyNode, ...linkable, node_type: nodeType, query });

export const NODE_SCHEMAS = {
  source: z.strictObject({
    ...anyNode,
    ...linkable,
    node_type: nodeType,
    catalog: z.string().min(1).optional(),
    schema: z.string().min(1).optional(),
    schema_: z.string().min(1).optional(),
    table: z.string().min(1),
  }),
  transform: queried,
  dimension: queried,
  metric: z.strictObject({
    ...anyNode,
    ...metricMetadata,
    node_type: nodeType,
    query,
    required_dimensions: z.array(name).optional(),
  }),
  cube: z.strictObject({
    ...anyNode,
    node_type: nodeType,
    metrics: z.array(name).min(1),
    dimensions: z.array(name).optional(),
    filters: z.array(sqlText).optional(),
    materialization: z.union([z.literal("none"), schedule, z.array(schedule)]).optional(),
  }),
};

export type NodeType = (typeof NODE_TYPES)[number];
export type NodeOf<Type extends NodeType> = z.output<(typeof NODE_SCHEMAS)[Type]>;

/** A node of any type, with the fields of the other types absent. */
export type NodeSpec = Pick<NodeOf<"source">, "name" | "node_type"> &
  Partial<NodeOf<"source"> & NodeOf<"transform"> & NodeOf<"metric"> & NodeOf<"cube">>;
export type ColumnSpec = z.output<typeof column>;
export type JoinLink = z.output<typeof joinLink>;
export type Link = JoinLink | z.output<typeof referenceLink>;
export type Materialization = z.output<typeof schedule>;
