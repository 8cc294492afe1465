import { quoted, Refusal } from "../../base/refusal.ts";
import type { Flavour } from "../flavours/flavours.ts";
import { postgresText, sparkText } from "./escapes.ts";

export interface Token {
  /** A `name` is a quoted identifier. A `hole` is `{{ … }}` or `${ … }`, brackets included. */
  readonly kind: "word" | "name" | "text" | "number" | "symbol" | "hole" | "end";
  readonly value: string;
  readonly at: number;
}

export function syntaxError(message: string, offset: number, hint = "Check the SQL at this position."): Refusal {
  return new Refusal("syntax_error", message, { offset, hint });
}

const PATTERNS: readonly [Token["kind"] | "space", RegExp][] = [
  ["space", /\s+|--[^\n\r]*/y],
  ["word", /[\p{L}_][\p{L}\p{M}\p{N}_]*/uy],
  ["number", /(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?(?![\p{L}\d_])/iuy],
  ["symbol", /<=>|<>|!=|<=|>=|==|\|\||::|\/\/|\*\*|[-#]>>?|!?~\*?|[-+*/%^!=<>(),.;?[\]]/y],
];

/** What opens a token that runs to a closing mark. A doubled quote stands for itself. */
const ENCLOSED: readonly [open: string, close: string, kind: Token["kind"] | "space"][] = [
  ["'", "'", "text"],
  ['"', '"', "name"],
  ["`", "`", "name"],
  ["{{", "}}", "hole"],
  ["${", "}", "hole"],
  ["/*", "*/", "space"],
];

export function tokenize(source: string, flavour: Flavour): Token[] {
  const tokens: Token[] = [];
  for (let at = 0; at < source.length; ) {
    const { kind, value, end } =
      escapedTextAt(source, at, flavour) ??
      enclosedAt(source, at) ??
      suffixedAt(source, at, flavour) ??
      plainAt(source, at);
    if (kind !== "space") tokens.push({ kind, value, at });
    at = end;
  }
  tokens.push({ kind: "end", value: "", at: source.length });
  return tokens;
}

interface Match {
  kind: Token["kind"] | "space";
  value: string;
  end: number;
}

/** Text in which backslashes count: all of Spark's but its raw `r'…'`, and elsewhere `E'…'`. */
function escapedTextAt(source: string, at: number, { hasHiveText }: Flavour): Match | undefined {
  const opening = hasHiveText ? /r?['"]/iy : /e'/iy;
  opening.lastIndex = at;
  if (!opening.test(source)) return undefined;
  const start = opening.lastIndex;
  const quote = source.charAt(start - 1);
  const isRaw = hasHiveText && start - at > 1;
  for (let end = start; end < source.length; end++) {
    if (!isRaw && (source[end] === "\\" || source.startsWith(quote + quote, end))) end++;
    else if (source[end] === quote) {
      const body = source.slice(start, end);
      return {
        kind: "text",
        value: isRaw ? body : (hasHiveText ? sparkText : postgresText)(body, quote),
        end: end + 1,
      };
    }
  }
  throw syntaxError(`This ${quote} is never closed.`, at, `Add the closing ${quote}.`);
}

const SUFFIXED_NUMBER = /(?:(\d+)[lsy]|(\d+(?:\.\d*)?|\.\d+)(bd|d))(?![\p{L}\d_])/iuy;

/** Spark's `10L`, `1.5D` and `2BD`. */
function suffixedAt(source: string, at: number, { hasHiveText }: Flavour): Match | undefined {
  SUFFIXED_NUMBER.lastIndex = at;
  const [written, whole, fraction, suffix] = (hasHiveText && SUFFIXED_NUMBER.exec(source)) || [];
  if (!written) return undefined;
  return { kind: "number", value: whole ?? `${fraction}${suffix?.length === 1 ? "e0" : ""}`, end: at + written.length };
}

function enclosedAt(source: string, at: number): Match | undefined {
  const [open, close, kind] = ENCLOSED.find(([mark]) => source.startsWith(mark, at)) ?? [];
  if (!open || !close || !kind) return undefined;
  let closing = source.indexOf(close, at + open.length);
  while (open === close && closing >= 0 && source[closing + 1] === close) closing = source.indexOf(close, closing + 2);
  if (closing < 0) throw syntaxError(`This ${open} is never closed.`, at, `Add the closing ${close}.`);
  const end = closing + close.length;
  const value = open === close ? source.slice(at + 1, closing).replaceAll(close + close, close) : source.slice(at, end);
  return { kind, value, end };
}

function plainAt(source: string, at: number): Match {
  for (const [kind, pattern] of PATTERNS) {
    pattern.lastIndex = at;
    if (pattern.test(source)) return { kind, value: source.slice(at, pattern.lastIndex), end: pattern.lastIndex };
  }
  const isTypographic = /[‘’“”„–—−]/.test(source.charAt(at));
  const hint = isTypographic ? "Replace the typographic quote or dash with a plain one." : undefined;
  throw syntaxError(`Unexpected ${quoted(source.slice(at, at + 12))}.`, at, hint);
}
