import { quoted, Refusal } from "../../../base/refusal.ts";

const NOTATIONS = ["strftime", "java", "joda", "mysql", "postgres", "sqlite"] as const;
export type Notation = (typeof NOTATIONS)[number];

/** Each field's code in each of NOTATIONS, in that order. The first of several is the one to write; `-` is none. */
const CODES = {
  year: "%Y yyyy|y yyyy|YYYY %Y YYYY %Y",
  shortYear: "%y yy yy|YY %y YY -",
  isoYear: "%G - xxxx %x IYYY %G",
  quarter: "- Q|q - - Q -",
  month: "%m MM MM %m MM %m",
  bareMonth: "%-m M M %c FMMM -",
  shortMonthName: "%b MMM MMM %b Mon -",
  monthName: "%B MMMM MMMM %M FMMonth -",
  isoWeek: "%V - ww %v IW %V",
  day: "%d dd dd %d DD %d",
  bareDay: "%-d d d %e FMDD -",
  dayOfYear: "%j DDD DDD %j DDD %j",
  shortDayName: "%a EEE|EE|E EEE|EE|E %a Dy -",
  dayName: "%A EEEE EEEE %W FMDay -",
  hour: "%H HH HH %H HH24 %H",
  bareHour: "%-H H H %k FMHH24 -",
  hourOfHalfDay: "%I hh hh %h|%I HH12|HH %I",
  bareHourOfHalfDay: "%-I h h %l FMHH12 -",
  halfDay: "%p a a %p AM|PM %p",
  minute: "%M mm mm %i MI %M",
  second: "%S ss ss %s|%S SS %S",
  milliseconds: "%g SSS SSS - MS -",
  microseconds: "%f SSSSSS - %f US -",
};

export type Field = keyof typeof CODES;
export type Format = readonly ({ readonly field: Field } | { readonly text: string })[];

function codesOf(field: Field, notation: Notation): string[] {
  const codes = CODES[field].split(" ")[NOTATIONS.indexOf(notation)] ?? "-";
  return codes === "-" ? [] : codes.split("|");
}

const PERCENT = {
  token: /%-?.?|[^%]+/gs,
  plain: (token: string) => (token === "%%" ? "%" : token.startsWith("%") ? undefined : token),
  quote: (text: string) => text.replaceAll("%", "%%"),
};

const LETTERS = {
  token: /'(?:[^']|'')*'|([a-zA-Z])\1*|./gs,
  plain: (token: string) => {
    if (token.length > 1 && token.startsWith("'")) return token.slice(1, -1).replaceAll("''", "'") || "'";
    return /^[a-zA-Z'[\]{}#]/.test(token) ? undefined : token;
  },
  quote: (text: string) => (/[a-zA-Z]/.test(text) ? `'${text.replaceAll("'", "''")}'` : text.replaceAll("'", "''")),
};

const TEMPLATE = {
  token: /"[^"\\]*"|(?:FM)?(?:HH24|HH12|IYYY|YYYY|Month|Mon|Day|DDD|Dy|YY|MM|MI|MS|DD|HH|SS(?!S)|US|IW|AM|PM|Q)|./gis,
  plain: (token: string) =>
    token.length > 1 && token.startsWith('"') ? token.slice(1, -1) : /^[a-z"\\]/i.test(token) ? undefined : token,
  quote: (text: string) => (/^[-/:., ]+$/.test(text) ? text : `"${text.replace(/["\\]/g, "\\$&")}"`),
};

const SYNTAX = { strftime: PERCENT, mysql: PERCENT, sqlite: PERCENT, java: LETTERS, joda: LETTERS, postgres: TEMPLATE };

export function readFormat(written: string, notation: Notation): Format {
  const { token: pattern, plain } = SYNTAX[notation];
  const source = notation === "mysql" ? written.replace(/%./g, (code) => (code === "%T" ? "%H:%i:%s" : code)) : written;
  const format: Format[number][] = [];
  for (const [token] of source.matchAll(pattern)) {
    // In PostgreSQL, the case of a code matters only where it gives a word.
    const code =
      notation === "postgres" && !/mon|da?y|[ap]m$/i.test(token.replace(/^fm/i, "")) ? token.toUpperCase() : token;
    const field = (Object.keys(CODES) as Field[]).find((name) => codesOf(name, notation).includes(code));
    const [text, last] = [field ? undefined : plain(token), format.at(-1)];
    if (field) format.push({ field });
    else if (text === undefined) throw unknownCode(token, written);
    else if (last && "text" in last) format.splice(-1, 1, { text: last.text + text });
    else format.push({ text });
  }
  return format;
}

export function unknownCode(code: string, format: string): Refusal {
  return new Refusal("unsupported", `The code ${quoted(code)} in the format ${quoted(format)} is not supported.`, {
    hint: "docs/functions.md lists the codes.",
  });
}

/** Undefined if the notation lacks one of the fields. */
export function writeFormat(format: Format, notation: Notation): string | undefined {
  const pieces = format.map((piece) =>
    "text" in piece ? SYNTAX[notation].quote(piece.text) : codesOf(piece.field, notation)[0],
  );
  return pieces.includes(undefined) ? undefined : pieces.join("");
}

/** For the manual: each field's codes in the notations that definitions use. */
export function formatCodes(notations: readonly Notation[]): [field: string, ...codes: string[][]][] {
  return (Object.keys(CODES) as Field[]).map((field) => [field, ...notations.map((each) => codesOf(field, each))]);
}
