import { attempt, Refusal } from "../../../base/refusal.ts";
import type { TemplateScope, Templates } from "./templates.ts";

// Vernier does not run a project's SQL, Python or Markdown. It reads only the tags that name and place its tables.

const CONFIG_KEYS = ["alias", "schema", "database", "enabled", "meta", "partitioned_by", "materialized", "contract"];
const SNAPSHOT_KEYS = ["target_schema", "target_database"];
const CLOSERS: Readonly<Record<string, string>> = { "{#": "#}", "{%": "%}", "{{": "}}", "dbt.config(": ")" };
const TELLING_TAG = /^\{[{%]-?\s*(do\s+)?config\s*\(|^\{%-?\s*((end)?if|snapshot|macro\s+\w*generate_\w+_name)\b/;

/** Jinja's tags, without its comments. A Python model's call of `dbt.config` is given as a tag too. */
function* tagsIn(code: string): Generator<string> {
  const opener = /\{[{%#]|dbt\.config\(/g;
  for (let match = opener.exec(code); match; match = opener.exec(code)) {
    const end = endOfTag(code, opener.lastIndex, CLOSERS[match[0]] ?? "");
    if (end < 0) return;
    opener.lastIndex = end;
    if (match[0].startsWith("dbt")) yield `{{ ${code.slice(match.index + "dbt.".length, end)} }}`;
    else if (match[0] !== "{#") yield code.slice(match.index, end);
  }
}

/** A hook is a text with tags of its own, and a nested map ends in two braces. */
function endOfTag(code: string, start: number, closer: string): number {
  if (closer === "#}") return code.includes(closer, start) ? code.indexOf(closer, start) + closer.length : -1;
  let [depth, quote] = [0, ""];
  for (let at = start; at < code.length; at++) {
    const character = code.charAt(at);
    if (quote && character === "\\") at++;
    else if (quote) quote = character === quote ? "" : quote;
    else if (depth <= 0 && code.startsWith(closer, at)) return at + closer.length;
    else if ("'\"".includes(character)) quote = character;
    else depth += Number("([{".includes(character)) - Number(")]}".includes(character));
  }
  return -1;
}

/** All of a model, a snapshot or a file of macros that Vernier reads. The rest need not leave the user's machine. */
export function essenceOfCode(code: string): string {
  const tags = [...tagsIn(code)].filter((tag) => TELLING_TAG.test(tag));
  return tags.slice(0, tags.findLastIndex((tag) => !/^\{%-?\s*(end)?if\b/.test(tag)) + 1).join("\n");
}

export const definesNamingMacro = (code: string): boolean => /\bmacro\s+\w*generate_schema_name\b/.test(code);

/** What a file's `config()` calls set. A value that only dbt can work out is a refusal. */
export interface CodeConfig {
  /** Set for each snapshot block of the file. */
  snapshot?: string;
  settings: Record<string, unknown>;
}

export function configsIn(code: string, templates: Templates, scope: TemplateScope): CodeConfig[] {
  const configs: CodeConfig[] = [{ settings: {} }];
  const keys = [...CONFIG_KEYS, ...SNAPSHOT_KEYS];
  let conditions = 0;
  for (const tag of tagsIn(code)) {
    const [, word, name] = /^\{%-?\s*(\w+)\s*(\w*)/.exec(tag) ?? [];
    conditions += Number(word === "if") - Number(word === "endif");
    if (word === "snapshot") configs.push({ snapshot: name, settings: {} });
    const call = /^\{[{%]-?\s*(?:do\s+)?(config\s*\([\s\S]*\))[\s-]*[%}]\}$/.exec(tag)?.[1];
    if (!call) continue;
    const read = attempt(() => templates.namedArguments(`{{ ${call} }}`, keys, scope));
    const unknown = new Refusal("unsupported", "Only dbt can work it out.");
    const mentioned = keys.filter((key) => new RegExp(`\\b${key}['"]?\\s*[=:]`).test(call));
    const isUnknown = read instanceof Refusal || conditions > 0;
    Object.assign(
      configs.at(-1)?.settings ?? {},
      isUnknown ? Object.fromEntries(mentioned.map((key) => [key, unknown])) : read,
    );
  }
  return configs;
}

/** The docs blocks of a Markdown file, by name. */
export function docsIn(markdown: string): [name: string, text: string][] {
  return markdown.split(/\{%-?\s*enddocs\s*-?%\}/).flatMap((part) => {
    const start = /\{%-?\s*docs\s+(\w+)\s*-?%\}/.exec(part);
    return start?.[1] ? [[start[1], part.slice(start.index + start[0].length).trim()]] : [];
  });
}
