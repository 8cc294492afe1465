import { required } from "../../../base/collections.ts";
import { isFiner } from "../../../base/grains.ts";
import { didYouMean, Refusal } from "../../../base/refusal.ts";
import { find } from "../../../model/catalog.ts";
import type { Expr } from "../../../sql/tree.ts";
import { joinedNamesIn } from "../datasets/joined-fields.ts";
import { isTime, type Source } from "../datasets/source.ts";
import { bucketOfPeriod } from "../time/buckets.ts";
import { checkAnchor, periodNamed } from "../time/periods.ts";
import { type Attribute, attribute, calendarAt, isMetricTime, type Vantage } from "./attribute.ts";
import { entityAdvice, entityNames, findByEntities } from "./entity-names.ts";
import { exploredNames, findExplored } from "./explore-names.ts";
import { findLinked, linkAdvice, linkedNames } from "./link-names.ts";

const FISCAL_SUFFIX = /^(.+?)__?(fiscal_quarter|fiscal_year)$/i;

/** In any spelling, a time's weeks follow the calendar settings, and its name may end in a fiscal grain. */
export function findAttribute(vantage: Vantage, name: string, kind?: "dimension" | "entity"): Attribute | undefined {
  const found = findSpelled(vantage, name, kind);
  const isWeek = found?.bucket?.kind === "period" && found.bucket.grain === "week";
  const [, stem, fiscal = "week"] = (found ? undefined : FISCAL_SUFFIX.exec(name)) ?? [];
  const time = isWeek ? found : stem === undefined ? undefined : findSpelled(vantage, stem, "dimension");
  if (!time || !isTime(time.element)) return found;
  const period = required(periodNamed(fiscal, calendarAt(vantage)));
  if (!period.anchor && isFiner(period.grain, time.element.grain)) return found;
  checkAnchor(period, time.element);
  return attribute(time.hops, time.element, bucketOfPeriod(period), time.defaultValue);
}

function findSpelled(vantage: Vantage, name: string, kind?: "dimension" | "entity"): Attribute | undefined {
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
