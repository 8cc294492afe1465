import { Refusal } from "../../base/refusal.ts";
import { foldName } from "../../model/catalog.ts";
import type { DatasetJoin } from "../../model/definitions.ts";
import { meantBy } from "../slips.ts";
import { ruleInSql } from "./access/rules.ts";
import type { Findings } from "./findings.ts";
import { datasetName, type Explore, type JoinSource, type Model } from "./models/model.ts";
import * as schemas from "./models/schemas.ts";
import { expandSets } from "./presentation.ts";
import { referencesIn, type SqlReader, withReferences } from "./sql.ts";

const CARDINALITIES = {
  "one-to-one": "one_to_one",
  "many-to-one": "many_to_one",
  "one-to-many": "one_to_many",
  "many-to-many": "many_to_many",
} as const;

/** An invalid join is withheld, with its fault as the reason, so that the requests which do not need it are served. */
export function readJoin({ model }: Explore, source: JoinSource, reader: SqlReader, owner: Findings): DatasetJoin {
  const findings = owner.about(`The join from "${model.name}" to "${source.alias}"`, source.block);
  const { join, sql_on: written, alias, type, relationship, fields, always } = findings.parse(schemas.join);
  const joined = model.surroundings.models.get(foldName(source.model));
  if (!findings.fault && (join === undefined || written === undefined))
    findings.refuse(new Refusal("missing_key", `It lacks "${join ? "sql_on" : "join"}".`, { hint: "Add it." }));
  const rule = ruleInSql(written);
  if (rule) findings.warn("withheld", rule, { text: written, hint: "Nothing is served through this join." });
  const on = rule ? written : findings.attempt(() => reader.read(written && fromJoined(written, source, joined)));
  const exposed = fields && findings.attempt(() => exposedBy(joined, fields));
  // If it is unclear whether it is always made, no request can do without it.
  const isUnclear = source.block.keys.some((key) => key !== "always" && meantBy(key, ["always"]));
  return {
    to: datasetName(source.model || "unknown"),
    on,
    type,
    cardinality: relationship && CARDINALITIES[relationship],
    alias,
    fields: exposed,
    always: (always ?? (isUnclear || source.block.get("always").value !== undefined)) || undefined,
    withheld: findings.fault ?? rule,
  };
}

/**
 * In `sql_on`, Lightdash takes `${TABLE}` and a bare `${field}` for the joined model's. Where that would leave the
 * predicate with no other side, or the joined model has no such field, the model that joins was meant.
 */
function fromJoined(sql: string, { alias, model }: JoinSource, joined: Model | undefined): string {
  const isJoined = (reference: string) =>
    [alias, model].some((name) => foldName(reference).startsWith(`${foldName(name)}.`));
  const has = (name: string) => (joined?.field(name) ?? joined?.timeBehind(name)) !== undefined;
  const hasOtherSide = referencesIn(sql).some((each) => (each.includes(".") ? !isJoined(each) : !has(each)));
  if (!hasOtherSide) return sql;
  return withReferences(sql, (each) =>
    each === "TABLE" ? alias : !each.includes(".") && has(each) ? `${alias}.${each}` : each,
  );
}

/** A time comes with its custom intervals, which are dimensions of their own. */
function exposedBy(joined: Model | undefined, fields: readonly string[]): string[] {
  const listed = expandSets(joined, fields);
  const custom = [...(joined?.surroundings.config.granularities.keys() ?? [])];
  return [...listed, ...listed.flatMap((name) => custom.map((interval) => `${name}_${interval}`))];
}
