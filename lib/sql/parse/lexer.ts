import { quoted, Refusal } from "../../base/refusal.ts";
import { type Flavour, isBasedOn } from "../flavours/flavours.ts";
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
  ["symbol", /<=>|<>|!=|<=|>=|==|\|\||&&|@>|<@|::|\/\/|\*\*|[-#]>>?|!?~\*?|[-+*/%^!=<>(),.:;?[\]]/y],
];

/** What opens a token that runs to a closing mark. A doubled quote stands for itself. */
const ENCLOSED: readonly [open: string, close: string, kind: Token["kind"] | "space"][] = [
  ["'", "'", "text"],
  ['"', '"', "name"],
  ["`", "`", "name"],
  ["{{", "}}", "hole"],
  ["${", "}", "hole"],
  ["$$", "$$", "text"],
  ["/*", "*/", "space"],
];

export function tokenize(source: string, flavour: Flavour): Token[] {
  const tokens: Token[] = [];
  for (let at = 0; at < source.length; ) {
    const { kind, value, end } =
      commentAt(source, at, flavour) ??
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

function commentAt(source: string, at: number, { lineComment }: Flavour): Match | undefined {
  if (!lineComment || !source.startsWith(lineComment, at)) return undefined;
  const end = source.indexOf("\n", at);
  return { kind: "space", value: "", end: end < 0 ? source.length : end };
}

const OPENINGS = { bigquery: /r?('''|"""|['"])/iy, twoWays: /r?(['"])/iy, always: /e?(')/iy, marked: /e(')/iy };

/** Text in which backslashes count: in some flavours all but the raw `r'…'`, and elsewhere `E'…'`. */
function escapedTextAt(source: string, at: number, flavour: Flavour): Match | undefined {
  const { name, hasBackslashEscapes, quotesTextTwoWays } = flavour;
  const opening =
    OPENINGS[name === "bigquery" ? name : quotesTextTwoWays ? "twoWays" : hasBackslashEscapes ? "always" : "marked"];
  opening.lastIndex = at;
  const [opened, quote] = opening.exec(source) ?? [];
  if (!opened || !quote) return undefined;
  const start = at + opened.length;
  const isRaw = /^r/i.test(opened);
  // Even in BigQuery's raw text, a quote after a backslash does not end it.
  const skipsEscapes = !isRaw || name === "bigquery";
  for (let end = start; end < source.length; end++) {
    if ((skipsEscapes && source[end] === "\\") || (!isRaw && source.startsWith(quote + quote, end))) end++;
    else if (source.startsWith(quote, end)) {
      const body = source.slice(start, end);
      const decode = isBasedOn(flavour, "spark") ? sparkText : postgresText;
      return { kind: "text", value: isRaw ? body : decode(body, quote), end: end + quote.length };
    }
  }
  throw syntaxError(`This ${quote} is never closed.`, at, `Add the closing ${quote}.`);
}

const SUFFIXED_NUMBER = /(?:(\d+)[lsy]|(\d+(?:\.\d*)?|\.\d+)(bd|d))(?![\p{L}\d_])/iuy;

/** Spark's `10L`, `1.5D` and `2BD`. */
function suffixedAt(source: string, at: number, flavour: Flavour): Match | undefined {
  SUFFIXED_NUMBER.lastIndex = at;
  const [written, whole, fraction, suffix] = (isBasedOn(flavour, "spark") && SUFFIXED_NUMBER.exec(source)) || [];
  if (!written) return undefined;
  return { kind: "number", value: whole ?? `${fraction}${suffix?.length === 1 ? "e0" : ""}`, end: at + written.length };
}

function enclosedAt(source: string, at: number): Match | undefined {
  const [open, close, kind] = ENCLOSED.find(([mark]) => source.startsWith(mark, at)) ?? [];
  if (!open || !close || !kind) return undefined;
  let closing = source.indexOf(close, at + open.length);
  const isQuote = close.length === 1 && open === close;
  while (isQuote && closing >= 0 && source[closing + 1] === close) closing = source.indexOf(close, closing + 2);
  if (closing < 0) throw syntaxError(`This ${open} is never closed.`, at, `Add the closing ${close}.`);
  const end = closing + close.length;
  const inside = source.slice(at + open.length, closing);
  const value = isQuote ? inside.replaceAll(close + close, close) : kind === "text" ? inside : source.slice(at, end);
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
