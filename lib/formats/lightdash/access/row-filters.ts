import { required } from "../../../base/collections.ts";
import { LIMITS } from "../../../base/limits.ts";
import { attempt, Refusal } from "../../../base/refusal.ts";
import { ATTRIBUTE_NAME } from "../../../model/callers.ts";
import { foldName } from "../../../model/catalog.ts";
import { tokenize } from "../../../sql/parse/lexer.ts";
import { tableColumn } from "../dimensions.ts";
import type { Block } from "../models/block.ts";
import { type Model, targetOf } from "../models/model.ts";
import { checkNoTemplate, referenceIn } from "../sql.ts";
import { ABOUT_THE_USER, isQuery, ruleInSql } from "./rules.ts";

/** A `sql_filter`, parted into what holds for every caller and what depends on who asks. */
export interface RowFilter {
  readonly common: string[];
  /** As a policy's `rows`. */
  readonly callers?: string;
  readonly withheld?: string;
}

export function rowFilterOf(model: Model, sql: string | undefined): RowFilter {
  if (sql === undefined || !ABOUT_THE_USER.test(sql)) return { common: sql === undefined ? [] : [sql] };
  const parted = attempt((): RowFilter => {
    if (isQuery(model.meta.get("sql_from").top?.text ?? ""))
      throw unfit("a policy guards a table, and sql_from is a query");
    if (sql.includes("{%")) throw unfit("a policy cannot hold a template");
    const conditions = conjunctsOf(model, sql);
    const own = conditions.filter((each) => ABOUT_THE_USER.test(each));
    const callers = own.map((each) => `(${overColumns(model, each, { left: LIMITS.nesting })}\n)`).join(" AND ");
    return { common: conditions.filter((each) => !own.includes(each)), callers: callers || undefined };
  });
  return parted instanceof Refusal
    ? { common: [], withheld: ruleInSql(sql, parted.message.replace(/\.$/, "")) }
    : parted;
}

const unfit = (why: string) => new Refusal("withheld", why);

/** The conditions that AND joins at the top. With an OR there, the whole is one. */
function conjunctsOf({ flavour }: Model, sql: string): string[] {
  const conditions: string[] = [];
  let [depth, start, isInBetween] = [0, 0, false];
  for (const { kind, value, at } of tokenize(sql, flavour)) {
    const mark = kind === "word" || kind === "symbol" ? value.toLowerCase() : "";
    depth += Number(["(", "[", "case"].includes(mark)) - Number([")", "]", "end"].includes(mark));
    if (depth !== 0) continue;
    if (mark === "or") return [sql];
    if (mark === "and" && !isInBetween) {
      conditions.push(sql.slice(start, at));
      start = at + mark.length;
    }
    if (mark === "and" || mark === "between") isInBetween = mark === "between";
  }
  return [...conditions, sql.slice(start)];
}

/** With the caller's attributes for the user's, and each dimension written out. `budget` ends a cycle of dimensions. */
function overColumns(model: Model, sql: string, budget: { left: number }): string {
  const tokens = tokenize(sql, model.flavour);
  const pieces = tokens.slice(0, -1).map((token, index) => {
    const next = required(tokens[index + 1]);
    const written = sql.slice(token.at, next.at);
    const [hole, attribute = ""] = ABOUT_THE_USER.exec(token.value) ?? [];
    if (hole === token.value && token.kind !== "name" && ATTRIBUTE_NAME.test(attribute.toLowerCase()))
      return `\${caller.${attribute.toLowerCase()}} `;
    if (hole) throw unfit("an attribute can only be a whole value");
    checkNoTemplate(token.value);
    const isOwnName = token.kind !== "text" && next.value === "." && foldName(token.value) === foldName(model.name);
    const reference = isOwnName && tokens[index - 1]?.value !== "." ? "TABLE" : referenceIn(token);
    if (reference === undefined) return written;
    return reference === "TABLE" ? `\${${reference}}` : `(${dimensionSql(model, reference, budget)}\n) `;
  });
  return pieces.join("").trim();
}

function dimensionSql(model: Model, reference: string, budget: { left: number }): string {
  const { model: owner, alias, field, isInterval } = targetOf(model, reference);
  const isOwn = owner === model && foldName(alias) === foldName(model.name) && !isInterval;
  if (!isOwn || field?.kind !== "dimension" || budget.left-- <= 0)
    throw unfit(`a policy reads only its own table's columns, and "${reference}" is none of them`);
  const sql = field.block.get("sql").value;
  if (String(sql).includes("{%")) throw unfit("a policy cannot hold a template");
  return overColumns(model, sql ? String(sql) : tableColumn(field.column?.name ?? field.name), budget);
}

/** `sql_where` is an older name for `sql_filter`. */
export function filterOf(settings: Block): string | undefined {
  const [written] = ["sql_filter", "sql_where"].flatMap((key) => String(settings.get(key).value ?? "").trim() || []);
  return written;
}
