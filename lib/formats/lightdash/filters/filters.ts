import * as z from "zod";
import { isRecord } from "../../../base/collections.ts";
import { didYouMean, listed, quoted, Refusal } from "../../../base/refusal.ts";
import { FILTER_OPERATORS } from "../../../model/request.ts";
import { type Model, type Target, targetOf } from "../models/model.ts";
import { asFlag } from "../models/schemas.ts";
import { type Condition, parseCondition } from "./filter-grammar.ts";
import { conditionSql } from "./filter-sql.ts";

const OPERATORS = [...FILTER_OPERATORS, "doesNotStartWith", "doesNotEndWith"] as const;

const scalar = z.union([z.string(), z.number(), z.boolean(), z.null()]);
const values = z.union([z.array(scalar), scalar.transform((value) => [value])]);

const longForm = z.strictObject({
  field: z.string(),
  operator: z.string(),
  value: values.optional(),
  values: values.optional(),
  settings: z
    .strictObject({ unitOfTime: z.string().optional(), completed: z.preprocess(asFlag, z.boolean()).optional() })
    .optional(),
});

/** One entry of a list of filters, in either form. `ignoresCase` holds for a dimension that does not say. */
export function filterOn(model: Model, entry: unknown, ignoresCase = false): { dimension: string; sql: string } {
  const { field, ...condition } = readFilter(entry);
  for (const value of condition.values ?? []) checkValue(value);
  const { field: dimension, isInterval, alias, name } = dimensionAt(model, field);
  const declaredType = isInterval ? undefined : dimension?.block.get("type").top?.text?.toLowerCase();
  // Without a type, only the table could tell text from a number or a date, but the filter's own values show it too.
  const isText = (declaredType ?? (!isInterval && matchesText(condition) ? "string" : "")) === "string";
  const caseSensitive = asFlag(dimension?.block.get("case_sensitive").value) ?? !ignoresCase;
  const spelling = { declaredType, flavour: model.flavour, ignoresCase: isText && caseSensitive === false };
  return { dimension: `${alias}.${name}`, sql: conditionSql(field, condition, spelling) };
}

function matchesText({ values = [], settings }: Condition): boolean {
  return !settings && values.some((value) => typeof value === "string" && !/^[\d\s:.+TZ-]*$/.test(value));
}

function readFilter(entry: unknown): Condition & { field: string } {
  const [first, ...others] = isRecord(entry) ? Object.entries(entry) : [];
  if (first && others.length === 0) {
    const [field, value] = first;
    if (typeof value === "string") return { field, ...parseCondition(value) };
    const listedValues = values.safeParse(value).data;
    if (listedValues) return { field, operator: "equals", values: listedValues };
  }
  const long = longForm.safeParse(entry).data;
  if (!long || (long.value && long.values)) {
    throw new Refusal("invalid_filter", `The filter ${quoted(JSON.stringify(entry ?? null))} cannot be read.`, {
      hint: 'Write one "- dimension: value" for each condition, or give field, operator and value.',
    });
  }
  const { field, settings } = long;
  return { field, operator: operatorNamed(long.operator), values: long.value ?? long.values, settings };
}

function operatorNamed(written: string): Condition["operator"] {
  const bare = (name: string) => name.replace(/[\s_-]/g, "").toLowerCase();
  const operator = OPERATORS.find((each) => bare(each) === bare(written));
  if (operator) return operator;
  throw new Refusal("invalid_filter", `${quoted(written)} is not a filter operator.`, {
    text: written,
    hint: didYouMean(written, OPERATORS, `Use one of ${listed(OPERATORS, OPERATORS.length)}.`),
  });
}

function checkValue(value: unknown): void {
  if (typeof value !== "number" || Math.abs(value) <= Number.MAX_SAFE_INTEGER) return;
  throw new Refusal("invalid_filter", `The filter value ${value} is too large to be read exactly.`, {
    hint: "Put it in quotes.",
  });
}

/** Refuses a name that is known not to be a dimension. The fields of another project's model are checked later. */
export function dimensionAt(from: Model, reference: string): Target {
  const target = targetOf(from, reference);
  const { model, field, name } = target;
  if (field?.kind === "metric") {
    throw new Refusal("misplaced_metric", `"${reference}" is a metric, but an aggregate reads only dimensions.`, {
      text: reference,
      hint: "Combine metrics in a metric of type number.",
    });
  }
  if (field || (!model && !reference.includes("}"))) return target;
  throw new Refusal("unknown_dimension", `The model "${model?.name ?? target.alias}" has no dimension "${name}".`, {
    text: reference,
    hint: didYouMean(name, model?.fieldNames ?? [], "List it among the model's columns."),
  });
}
