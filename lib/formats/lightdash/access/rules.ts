import { isRecord } from "../../../base/collections.ts";
import { type Attributes, attributes } from "../../../model/callers.ts";
import type { Policy } from "../../../model/policies.ts";
import type { Findings } from "../findings.ts";
import type { Block } from "../models/block.ts";
import type { DimensionSource, MetricSource, Model } from "../models/model.ts";

// A rule becomes a policy, which guards the table. What no policy can guard is served to nobody.

export const ABOUT_THE_USER = /\$\{\s*(?:lightdash|ld)\.(?:attributes?|attr|user)\.([^{}]*?)\s*\}/i;

const unenforced = (rule: string, why: string) =>
  `It is guarded by ${rule}, an access rule that Vernier cannot enforce: ${why}.`;

const FOR_ONE_EXPLORE = "a policy would hold for the model's other explores too";

export interface AttributeRule {
  readonly key: string;
  /** Absent if the rule cannot be read. */
  readonly exemption?: Pick<Policy, "unless" | "unlessAny">;
}

export function attributeRules(block: Block): AttributeRule[] {
  return ["required_attributes", "any_attributes"].flatMap((key) => {
    const { value, entries } = block.get(key);
    if (value === undefined || (isRecord(value) && entries.length === 0)) return [];
    const named = Object.fromEntries(entries.map(([name, each]) => [name.toLowerCase(), each.value]));
    const isWhole = isRecord(value) && Object.keys(named).length === entries.length;
    const wanted = isWhole ? (attributes.safeParse(named).data as Attributes & Policy["unless"]) : undefined;
    return [{ key, exemption: wanted && (key === "any_attributes" ? { unlessAny: wanted } : { unless: wanted }) }];
  });
}

/** A rule that stands beside `dimension`, and not in it, was still meant to guard the column. */
export function rulesOn(field: DimensionSource | MetricSource): AttributeRule[] {
  if (field.kind === "metric") return [...attributeRules(field.block), ...(field.under ? rulesOn(field.under) : [])];
  const beside = field.column?.meta;
  return [...attributeRules(field.block), ...(beside && beside !== field.block ? attributeRules(beside) : [])];
}

export const isQuery = (from: string): boolean => /^\s*(\(|(select|with)\s)/i.test(from);
const hasTable = ({ meta }: Model) => !isQuery(meta.get("sql_from").top?.text ?? "");

/** Why the rules on a model, or on one of its fields, cannot all be enforced. */
export function unenforceable(model: Model, field?: DimensionSource | MetricSource): string | undefined {
  const rules = field ? rulesOn(field) : attributeRules(model.meta);
  if (rules[0] && field?.kind === "metric" && field.under && !model.dimensions.includes(field.under))
    return unenforced(rules[0].key, "another dimension has taken the name of its column");
  const unread = rules.find(({ exemption }) => !exemption);
  if (unread) return unenforced(unread.key, "it must map attributes, named in letters, digits and _, to values");
  if (rules[0] && !hasTable(model)) return unenforced(rules[0].key, "a policy guards a table, and sql_from is a query");
  if (rules[0] && field?.kind === "dimension" && !model.dimensions.includes(field))
    return unenforced(rules[0].key, FOR_ONE_EXPLORE);
  const keys = field ? ["sql", "filters"] : ["sql_from"];
  return ruleInSql(JSON.stringify(keys.map((key) => (field?.block ?? model.meta).get(key).value)));
}

export function ruleOnExplore(explore: Block, filter?: string): string | undefined {
  const [rule] = attributeRules(explore);
  return rule ? unenforced(rule.key, FOR_ONE_EXPLORE) : ruleInSql(filter, FOR_ONE_EXPLORE);
}

export function ruleInSql(sql = "", why = "an attribute can only choose the rows of a model's own table") {
  const [reference] = ABOUT_THE_USER.exec(sql) ?? [];
  return reference && unenforced(reference, why);
}

/** Passes the reason on, with a warning if there is one. */
export function withholding(reason: string | undefined, findings: Findings): string | undefined {
  const hint = "It is served to nobody. Replace the rule with a policy, or remove it if every caller may see it.";
  if (reason) findings.warn("withheld", reason, { hint });
  return reason;
}

/** Whether all of the model is kept from some callers, or from a request without some filter. */
export function isRestricted({ meta }: Model): boolean {
  const isRequired = meta.get("default_filters").items.some((filter) => filter.has("required"));
  const filter = JSON.stringify([meta.get("sql_filter").value, meta.get("sql_where").value]);
  return (
    isRequired ||
    meta.get("required_filters").items.length + attributeRules(meta).length > 0 ||
    ABOUT_THE_USER.test(filter)
  );
}
