import { didYouMean, Refusal } from "../../../base/refusal.ts";
import { find } from "../../../model/catalog.ts";
import type { Expr } from "../../../sql/tree.ts";
import { joinedNamesIn } from "../datasets/joined-fields.ts";
import type { Source } from "../datasets/source.ts";
import { type Attribute, isMetricTime, type Vantage } from "./attribute.ts";
import { entityAdvice, entityNames, findByEntities } from "./entity-names.ts";
import { exploredNames, findExplored } from "./explore-names.ts";
import { findLinked, linkAdvice, linkedNames } from "./link-names.ts";

export function findAttribute(vantage: Vantage, name: string, kind?: "dimension" | "entity"): Attribute | undefined {
  const { source } = vantage;
  if (source.naming !== "entities" && !isMetricTime(name))
    return (source.naming === "links" ? findLinked : findExplored)(source, name);
  // `shop.product.category` is taken as `product__category`, so that a metric with other names can share a request.
  return (
    findByEntities(vantage, name, kind) ??
    (name.includes(".") ? findByEntities(vantage, name.split(".").slice(-2).join("__"), kind) : undefined)
  );
}

export function resolveAttribute(vantage: Vantage, name: string, kind?: "dimension" | "entity"): Attribute {
  const found = findAttribute(vantage, name, kind);
  if (found) return found;
  throw new Refusal(
    "unknown_dimension",
    `Unknown dimension "${name}": it cannot be reached from "${vantage.source.name}".`,
    {
      hint: adviceOn(vantage, name) || "GET /v1/dimensions lists the valid names.",
    },
  );
}

function adviceOn(vantage: Vantage, name: string): string {
  const { source, time } = vantage;
  if (isMetricTime(name) && !time) return `Give "${source.name}" a time dimension to aggregate by.`;
  if (find(source.catalog, "metric", name)) return "That is a metric.";
  if (source.naming === "entities" || isMetricTime(name)) return entityAdvice(vantage, name);
  return (source.naming === "links" && linkAdvice(source, name)) || didYouMean(name, attributeNames(source), "");
}

/** The full name of everything that can be reached from the dataset. */
export function attributeNames(source: Source): string[] {
  return { entities: entityNames, links: linkedNames, explore: exploredNames }[source.naming](source);
}

/** The fields of other datasets that SQL over a row reads, directly or through others, for a request from `root`. */
export function joinedFieldsOf(root: Source, expr: Expr): Attribute[] {
  const names = new Set(joinedNamesIn(expr));
  const fields: Attribute[] = [];
  for (const name of names) {
    const field = resolveAttribute({ source: root, defaultGrain: "day" }, name);
    fields.push(field);
    for (const further of joinedNamesIn(field.element.source.value(field.element))) names.add(further);
  }
  return fields;
}
