import { Refusal } from "../../base/refusal.ts";
import { UNREAD_POLICIES } from "../../model/policies.ts";
import type { Collector } from "../collector.ts";
import type { YamlValue } from "../yaml/tree.ts";

const hint = 'Put the line "vernier: 1" at its top.';

/** The native lists, each with keys of its items that other tools' lists of the same name lack. */
const MARKS: Record<string, readonly string[]> = {
  policies: ["table", "dataset", "rows", "fields", "metrics", "unless"],
  datasets: ["table", "query"],
  measures: ["dataset"],
  metrics: ["dataset", "inputs", "input"],
  savedQueries: ["name"],
  timeSpines: ["table"],
  cubes: ["metrics"],
  tests: ["request"],
  unitQueries: ["name"],
  tables: ["partitions"],
};
const SETTINGS = ["flavour", "defaultSchema"];

function isMarked(document: YamlValue, key: string): boolean {
  const value = document.get(key);
  if (key === "settings") return SETTINGS.some((each) => value.has(each));
  return (
    Object.hasOwn(MARKS, key) && [value, ...value.items].some((item) => MARKS[key]?.some((mark) => item.has(mark)))
  );
}

export const unreadPolicies = (cause: string, advice: string): Refusal =>
  new Refusal(UNREAD_POLICIES, `This file's policies guard nothing, because ${cause}.`, { hint: advice });

/** Reports a document that looks native and will not be read so. True if it did. */
export function reportMissingHeader(document: YamlValue, project: Collector, isDbtProject: boolean): boolean {
  if (String(document.get("vernier").value) === "1") return false;
  // A dbt project's folder may hold other tools' files, with policies of their own.
  if (isDbtProject ? isMarked(document, "policies") : document.has("policies")) {
    project.report(unreadPolicies('it lacks "vernier: 1"', hint), document.placeOfKey("policies"));
    return true;
  }
  if (document.has("vernier")) return false;
  const key = document.keys.find((each) => isMarked(document, each));
  if (key === undefined) return false;
  const message = `This file looks like a native one, but it lacks "vernier: 1", so "${key}" is not read as native.`;
  project.report(new Refusal("missing_header", message, { hint }), document.placeOfKey(key), "warning");
  return true;
}
