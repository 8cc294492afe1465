import { detailing, didYouMean, quoted, Refusal } from "../../base/refusal.ts";
import { foldName } from "../../model/catalog.ts";
import type { Parameter, Parameters } from "../../model/parameters.ts";
import { chosenBranches, TAG } from "../../model/templates/branches.ts";
import { type Token, tokenize } from "../../sql/parse/lexer.ts";
import { type Model, targetOf } from "./models/model.ts";

const REFERENCE = /\$\{\s*((?!(?:lightdash|ld|parameters)\.)[^{}]+?)\s*\}/gi;
const PARAMETER = /(?<![\w.])(?:lightdash|ld)\.parameters\.([\w-]+)(?:\.(?!size\b)([\w-]+))?/g;
const PARAMETER_HOLE = /\$\{\s*(?:lightdash|ld)\.parameters\.[^{}]*\}/g;
const PARAMETER_OUTPUT = /\{\{-?\s*((?:lightdash|ld)\.parameters\.[\w.-]*\w)\s*-?\}\}/g;
const TEMPLATE = /\$\{\s*(?:lightdash|ld)\.[^{}]*\}|\{\{(?:(?!\{\{).)*?\}\}|\{%(?:(?!\{%).)*?%\}/is;

export function referenceIn({ kind, value }: Token): string | undefined {
  const reference = kind === "hole" && value.startsWith("${") ? value.slice(2, -1).trim() : undefined;
  return reference?.startsWith("parameters.") ? undefined : reference;
}

/** The references of SQL that may not even parse. */
export const referencesIn = (sql: string): string[] =>
  [...sql.matchAll(REFERENCE)].flatMap(([, reference]) => (reference && reference !== "TABLE" ? [reference] : []));

export const withReferences = (sql: string, spell: (reference: string) => string): string =>
  sql.replace(REFERENCE, (hole, reference: string) => {
    const spelt = spell(reference);
    return spelt === reference ? hole : `\${${spelt}}`;
  });

/** All branches as one text, in which everything keeps its offset. */
export const withoutTags = (sql: string): string => sql.replace(TAG, (tag) => " ".repeat(tag.length));

/** dbt and Lightdash fill templates even inside a string literal, where they would otherwise pass as text. */
export function checkNoTemplate(sql: string | undefined): void {
  const match = TEMPLATE.exec(sql ?? "");
  if (!match) return;
  throw new Refusal("unsupported", `${quoted(match[0])} is a template that Vernier cannot fill in.`, {
    text: sql,
    offset: match.index,
    hint: "Write the value out, or make it a parameter.",
  });
}

/** Respells the SQL of one definition as the model has it, and keeps the parameters that it reads. */
export class SqlReader {
  parameters?: Parameters;

  constructor(private readonly model: Model) {}

  read<Sql extends string | undefined>(written: Sql): Sql {
    if (written === undefined) return written;
    const respelt = (text: string) => text.replace(PARAMETER, (_, first, second) => this.declared(first, second).path);
    const sql = this.withoutOutputs(written.replace(/\{%-?\s*(?:end)?raw\s*-?%\}/g, ""))
      .replace(PARAMETER_HOLE, respelt)
      .replace(TAG, respelt);
    checkNoTemplate(withoutTags(sql));
    if (detailing({ text: written }, () => chosenBranches(sql, () => undefined)) !== sql) this.parameters ??= {};
    return withReferences(sql, (reference) => this.reference(reference)) as Sql;
  }

  /** Lightdash also knows a join by its model, and a dimension by its column. */
  private reference(written: string): string {
    const { alias, name } = targetOf(this.model, written);
    const spelt = written.includes(".") ? `${alias}.${name}` : name;
    return written === "TABLE" || foldName(spelt) === foldName(written) ? written : spelt;
  }

  /** Liquid's `{{ }}` writes a value as bare SQL. Only a number, or what stands in quotes, is then still a value. */
  private withoutOutputs(sql: string): string {
    const holed = sql.replace(PARAMETER_OUTPUT, (_, path) => `\${${path}}`);
    if (holed === sql) return sql;
    const bare = tokenize(withoutTags(sql), this.model.flavour).filter(({ kind }) => kind === "hole");
    for (const { value } of bare.filter(({ value }) => value.startsWith("{{"))) {
      const [[, first, second] = []] = value.matchAll(PARAMETER);
      if (first === undefined || this.declared(first, second).parameter.type === "number") continue;
      throw new Refusal("unsupported", `${quoted(value)} would write a parameter as SQL, and it can only be a value.`, {
        text: sql,
        hint: "Choose among pieces of SQL with {% if %} or {% case %}.",
      });
    }
    return holed;
  }

  private declared(first: string, second?: string): { path: string; parameter: Parameter } {
    const shared = this.model.surroundings.config.parameters;
    const owner = second === undefined ? (shared.has(first) ? undefined : this.model) : this.model.modelAt(first);
    const parameter = second === undefined ? (owner?.parameters ?? shared).get(first) : owner?.parameters.get(second);
    if (!parameter) {
      const written = second === undefined ? first : `${first}.${second}`;
      const own = [...this.model.parameters.keys()].map((each) => `${this.model.name}.${each}`);
      throw new Refusal("unknown_parameter", `The parameter "${written}" is not declared.`, {
        text: `parameters.${written}`,
        hint: didYouMean(written, [...shared.keys(), ...own], "Declare it in lightdash.config.yml, or in the model."),
      });
    }
    const name = owner ? `${owner.name}.${second ?? first}` : first;
    this.parameters = { ...this.parameters, [name]: parameter };
    return { path: `parameters.${name}`, parameter };
  }
}
