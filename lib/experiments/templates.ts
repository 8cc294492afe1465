import { utc } from "@date-fns/utc";
import { parse } from "@handlebars/parser";
import { format } from "date-fns/format";
import { required } from "../base/collections.ts";
import { LIMITS } from "../base/limits.ts";
import { didYouMean, quoted, Refusal } from "../base/refusal.ts";
import { formatTimestamp, parseTime } from "../base/wall-clock.ts";
import type { Range } from "../planner/ranges.ts";
import { FLAVOURS, type FlavourName } from "../sql/flavours/flavours.ts";
import { type Token, tokenize } from "../sql/parse/lexer.ts";
import { withinTime } from "./time-limit.ts";

export interface TemplateValues {
  /** Both ends are included. */
  readonly dates: Range;
  readonly experimentId: string;
  /** The definition's own. Outside quotes, they are SQL. */
  readonly variables?: Readonly<Record<string, string>>;
}

/** `sql` may be pasted outside quotes; `digits` only if that is all it is; `text` never. */
interface Value {
  readonly text: string;
  readonly trust: "sql" | "digits" | "text";
}

type Node = ReturnType<typeof parse>["body"][number];
type Expression = { type: string; original?: unknown; value?: unknown; path?: Expression; params?: Expression[] };

const MARK = /vernier_template_(\d+)_/g;

/** What is deployed is checked with these. */
export const SAMPLE_VALUES: TemplateValues = {
  dates: { from: Date.UTC(2001, 0, 1), to: Date.UTC(2001, 0, 2) },
  experimentId: "%",
};

/**
 * Fills in Handlebars templates. The SQL is cut into tokens with marks in their places, so a value lands inside the
 * token that its template stood in, and cannot end that token.
 */
export function render(template: string, values: TemplateValues, flavour: FlavourName): string {
  if (!template.includes("{{")) return template;
  const holes: Expression[] = [];
  const marked = nodesOf(template)
    .map((node) => {
      if (node.type === "ContentStatement") return String((node as Expression).value);
      if (node.type === "CommentStatement") return "";
      if (node.type !== "MustacheStatement") throw refusal("A template may fill in values, but have no blocks.", "{{");
      return `vernier_template_${holes.push(node as Expression) - 1}_`;
    })
    .join("");
  const fill = () => holes.map((hole) => called(hole, values));
  const filled = /\breplace\b/.test(template) ? withinTime(LONGEST_FILLING_MS, fill, tooSlow) : fill();
  const tokens = tokenize(marked, FLAVOURS[flavour]);
  const pieces = tokens.map((token, index) => {
    const written = marked.slice(token.at, tokens[index + 1]?.at);
    const marks = [...token.value.matchAll(MARK)].flatMap(([, number]) => filled[Number(number)] ?? []);
    if (marks.length === 0) return written;
    const whole = token.value.replace(MARK, (mark, number) => filled[Number(number)]?.text ?? mark);
    return `${spelled(token, whole, marks, flavour)} `;
  });
  return pieces.join("");
}

const LONGEST_FILLING_MS = 1000;

const tooSlow = () =>
  new Refusal("limit_exceeded", 'The patterns of the template helper "replace" took more than a second to match.', {
    text: "replace",
    hint: "Avoid a repetition inside a repetition, such as (a+)+.",
  });

/** The parser takes seconds over thousands of open brackets. */
function checkNesting(template: string): void {
  let [depth, isInside] = [0, false];
  for (const [mark] of template.matchAll(/\{\{|\}\}|[()]/g)) {
    if (mark.length === 2) [depth, isInside] = [mark === "{{" ? depth : 0, mark === "{{"];
    else if (isInside) depth += mark === "(" ? 1 : -1;
    if (depth > LIMITS.nesting) throw tooDeep();
  }
}

const tooDeep = () => new Refusal("limit_exceeded", `A template may be nested ${LIMITS.nesting} levels deep.`);

function nodesOf(template: string): Node[] {
  checkNesting(template);
  try {
    return parse(template).body;
  } catch (error) {
    throw refusal(`A template cannot be read: ${(error as Error).message.split("\n").at(-1)}.`, "{{");
  }
}

function spelled({ kind }: Token, whole: string, marks: readonly Value[], flavour: FlavourName): string {
  const { hasBackslashEscapes } = FLAVOURS[flavour];
  const literal = `'${hasBackslashEscapes ? whole.replace(/['\\]/g, "\\$&") : whole.replaceAll("'", "''")}'`;
  if (kind === "text") return literal;
  if (kind === "name") return `\`${whole.replaceAll("`", "``")}\``;
  return marks.every(({ text, trust }) => trust === "sql" || (trust === "digits" && /^\d+$/.test(text)))
    ? whole
    : literal;
}

const refusal = (message: string, text: string, hint?: string) =>
  new Refusal("invalid_template", message, { text, hint });

function variablesOf({ dates, experimentId, variables = {} }: TemplateValues): Map<string, Value> {
  const ofDate = (end: string, time: number): [string, Value][] => {
    const [date, iso] = [formatTimestamp(time).slice(0, 19), new Date(time).toISOString()];
    const parts = { Year: date.slice(0, 4), Month: date.slice(5, 7), Day: date.slice(8, 10) };
    return Object.entries({ Date: date, DateISO: iso, DateUnix: String(Math.floor(time / 1000)), ...parts }).map(
      ([name, text]) => [end + name, { text, trust: "digits" }],
    );
  };
  return new Map([
    ...Object.entries(variables).map(([name, text]): [string, Value] => [name, { text, trust: "sql" }]),
    ...ofDate("start", dates.from),
    ...ofDate("end", dates.to),
    ["experimentId", { text: experimentId, trust: "text" }],
  ]);
}

const wordsOf = (text: string) => text.toLowerCase().match(/[a-z0-9]+/g) ?? [];
const capitalized = (word: string) => word.charAt(0).toUpperCase() + word.slice(1);

/** Each with the number of its arguments. Words end at punctuation and spaces, not at capitals. */
const HELPERS = new Map<string, [count: number, helper: (...texts: [string, string, string]) => string]>([
  [
    "camelcase",
    [
      1,
      (text) =>
        wordsOf(text)
          .map((word, at) => (at > 0 ? capitalized(word) : word))
          .join(""),
    ],
  ],
  ["pascalcase", [1, (text) => wordsOf(text).map(capitalized).join("")]],
  ["dotcase", [1, (text) => wordsOf(text).join(".")]],
  ["kebabcase", [1, (text) => wordsOf(text).join("-")]],
  ["snakecase", [1, (text) => wordsOf(text).join("_")]],
  ["lowercase", [1, (text) => text.toLowerCase()]],
  ["uppercase", [1, (text) => text.toUpperCase()]],
  ["sqlstring", [1, (text) => text]],
  ["replace", [3, replaced]],
  ["date", [2, (text, pattern) => format(instantOf(text), pattern, { in: utc })]],
]);

const LONGEST_REPLACED = 10_000_000;

/** Every character may be a match, and every $ in the replacement may stand for the whole text. */
function replaced(text: string, pattern: string, replacement: string): string {
  const longestPiece = replacement.length + (replacement.split("$").length - 1) * text.length;
  if ((text.length + 1) * (longestPiece + 1) > LONGEST_REPLACED) throw new Error("Its result could be too long");
  return text.replace(new RegExp(pattern, "g"), replacement);
}

function instantOf(text: string): number {
  const parsed = parseTime(text);
  return parsed ? parsed.time - (parsed.offset ?? 0) : Number.NaN;
}

function called({ path, params = [] }: Expression, values: TemplateValues, depth = 0): Value {
  if (depth > LIMITS.nesting) throw tooDeep();
  if (params.length === 0) return evaluated(required(path), values, depth);
  const name = String(path?.original);
  const [count, helper] = HELPERS.get(name) ?? [];
  if (!helper)
    throw refusal(`Unknown template helper "${name}".`, name, didYouMean(name, HELPERS.keys(), "Remove it."));
  if (params.length !== count) throw refusal(`The template helper "${name}" takes ${count} argument(s).`, name);
  const args = params.map((param) => evaluated(param, values, depth));
  const trust = (["text", "digits"] as const).find((level) => args.some((arg) => arg.trust === level)) ?? "sql";
  try {
    const text = helper(...(args.map((arg) => arg.text) as [string, string, string]));
    return { text, trust: name === "sqlstring" ? "text" : trust };
  } catch (error) {
    throw refusal(`The template helper "${name}" fails: ${quoted((error as Error).message)}.`, name);
  }
}

function evaluated(expression: Expression, values: TemplateValues, depth: number): Value {
  if (expression.type === "SubExpression") return called(expression, values, depth + 1);
  if (expression.type !== "PathExpression") return { text: String(expression.value), trust: "sql" };
  const [name, known] = [String(expression.original), variablesOf(values)];
  const value = known.get(name);
  if (value) return value;
  const hint = didYouMean(name, known.keys(), "Give it a value among the metric's template variables.");
  throw refusal(`Unknown template variable "${name}".`, name, hint);
}
