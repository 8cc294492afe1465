import * as z from "zod";
import { didYouMean, Refusal } from "../../base/refusal.ts";
import { keysAt } from "../../base/schemas.ts";
import type { Collector } from "../collector.ts";
import { meantBy } from "../slips.ts";
import type { YamlValue } from "../yaml/tree.ts";

const HARMLESS_KEYS = new Set(["name", "description", "tags"]);
/** Of one definition. */
const MOST_WARNINGS = 20;

/** Keys that are allowed, and change no number. */
export function inert(...keys: string[]): Record<string, z.ZodOptional<z.ZodUnknown>> {
  for (const key of keys) HARMLESS_KEYS.add(key);
  return Object.fromEntries(keys.map((key) => [key, z.unknown().optional()]));
}

/**
 * GrowthBook passes over keys that it does not know, so the schema that this gives does too, with a warning. A key
 * that nearly spells one which is absent and could change a number stays an error.
 */
export function tolerant<T>(schema: z.ZodType<T>, node: YamlValue, project: Collector): z.ZodType<T> {
  const issues = schema.safeParse(node.value).error?.issues ?? [];
  const extras = issues.flatMap((issue) => {
    if (issue.code !== "unrecognized_keys") return [];
    const [owner, known] = [node.get(...issue.path), keysAt(schema, issue.path)];
    const wanted = known.filter((key) => !owner.has(key) && !HARMLESS_KEYS.has(key));
    return issue.keys.filter((key) => !meantBy(key, wanted)).map((key) => ({ path: issue.path, key, owner, known }));
  });
  if (extras.length === 0) return schema;
  for (const { key, owner, known } of extras.slice(0, MOST_WARNINGS)) {
    const hint = didYouMean(key, known, "GrowthBook ignores it too.");
    project.report(
      new Refusal("unknown_key", `The key "${key}" is ignored.`, { hint }),
      owner.placeOfKey(key),
      "warning",
    );
  }
  return z.preprocess((given) => {
    const copy = structuredClone(given);
    for (const { path, key } of extras)
      Reflect.deleteProperty(Object(path.reduce<unknown>((part, step) => Object(part)[step], copy)), key);
    return copy;
  }, schema);
}
