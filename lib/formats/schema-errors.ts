import type * as z from "zod";
import { toDotPath } from "zod/v4/core";
import { isRecord } from "../base/collections.ts";
import { didYouMean, listed, Refusal } from "../base/refusal.ts";
import { closestIssues, keysAt } from "../base/schemas.ts";
import { type Diagnostic, diagnosticOf } from "../model/diagnostics.ts";
import type { YamlValue } from "./yaml/tree.ts";

/** Of one definition. */
const MOST_REPORTED = 100;

/** Checks a value against a schema. An empty value is a missing one, as it is to dbt. */
export function parseAt<T>(
  schema: z.ZodType<T>,
  node: YamlValue,
  subject: string,
): { value?: T; errors: Diagnostic[] } {
  const given = withoutNulls(node.value);
  let result = schema.safeParse(given);
  // A value that a second check finds fault with may only be reached once the first is put right.
  for (let round = 0; round < 3 && !result.success && respell(given, result.error.issues); round++)
    result = schema.safeParse(given);
  if (result.success) return { value: result.data, errors: [] };
  const errors = closestIssues(result.error.issues)
    .slice(0, MOST_REPORTED)
    .flatMap((issue) => explain(issue, schema, node, subject));
  return { errors };
}

/** Rewrites each value that can mean only one of those that are wanted, and says whether there was any. */
function respell(root: unknown, issues: readonly z.core.$ZodIssue[]): boolean {
  const changes = closestIssues(issues).filter((issue) => {
    const owner = issue.path.slice(0, -1).reduce<unknown>((part, key) => Object(part)[key], root);
    const key = issue.path.at(-1);
    const meant = key === undefined ? undefined : meaningOf(Object(owner)[key], issue);
    return key !== undefined && meant !== undefined && Reflect.set(Object(owner), key, meant);
  });
  return changes.length > 0;
}

/** `SUM` for `sum`, `"7"` for 7, `yes` for true, 2024 for "2024". */
function meaningOf(value: unknown, issue: z.core.$ZodIssue): unknown {
  if (issue.code === "invalid_union" && issue.errors.length > 0)
    return issue.errors
      .flat()
      .map((inner) => (inner.path.length === 0 ? meaningOf(value, inner) : undefined))
      .find((meant) => meant !== undefined);
  const expected = issue.code === "invalid_type" ? issue.expected : undefined;
  if (typeof value !== "string") return expected === "string" && Number.isInteger(value) ? String(value) : undefined;
  const word = value.trim().toLowerCase();
  if (expected === "number") return /^-?(0|[1-9]\d{0,14})(\.\d+)?$/.test(word) ? Number(word) : undefined;
  if (expected === "boolean") return /^(true|yes|on|false|no|off)$/.test(word) ? /^(t|y|on)/.test(word) : undefined;
  return optionsOf(issue)?.find((option) => String(option).toLowerCase() === word);
}

function optionsOf(issue: z.core.$ZodIssue): unknown[] | undefined {
  const options = "values" in issue ? issue.values : "options" in issue ? issue.options : undefined;
  return Array.isArray(options) ? options.filter((option) => option !== undefined) : undefined;
}

function withoutNulls(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutNulls);
  if (!isRecord(value)) return value;
  return Object.fromEntries(
    Object.entries(value).flatMap(([key, part]) => (part === null ? [] : [[key, withoutNulls(part)]])),
  );
}

function explain(issue: z.core.$ZodIssue, schema: z.ZodType, root: YamlValue, subject: string): Diagnostic[] {
  const node = root.get(...issue.path);
  const where = issue.path.length > 0 ? `"${toDotPath(issue.path)}"` : "it";
  if (issue.code === "unrecognized_keys") {
    const known = keysAt(schema, issue.path);
    return issue.keys.slice(0, MOST_REPORTED).map((key) => {
      const hint = didYouMean(key, known, `The keys here are ${listed(known, 20)}.`);
      return diagnosticOf(
        new Refusal("unknown_key", `${subject} has the unknown key "${key}".`, { hint }),
        node.placeOfKey(key),
      );
    });
  }
  const choices = optionsOf(issue)?.map(String);
  const shown = JSON.stringify(node.value)?.slice(0, 80);
  const expectation = `${issue.message.replace(/^Invalid input:? ?/, "").replace(/^./, (first) => first.toUpperCase()) || "Check its type"}.`;
  const refusal =
    node.value === undefined
      ? new Refusal("missing_key", `${subject} lacks ${where}.`, {
          hint: choices ? `Set it to one of ${listed(choices)}.` : "Add it.",
        })
      : new Refusal("invalid_value", `${subject}: ${where} cannot be ${shown}.`, {
          hint: choices ? didYouMean(String(node.value), choices, `Use one of ${listed(choices)}.`) : expectation,
        });
  return [diagnosticOf(refusal, node.place)];
}
