import { type Grain, grainNamed, MILLISECONDS } from "../../base/grains.ts";
import { unitNamed } from "../units.ts";
import { syntaxError } from "./lexer.ts";
import { callAt, operatorAt, type Syntax, textAt } from "./syntax.ts";
import type { ExpressionReader } from "./token-reader.ts";

const unreadable = (at: number) => syntaxError("This interval cannot be read.", at, "Write it as INTERVAL '7' DAY.");

export function startsInterval(parser: ExpressionReader): boolean {
  if (parser.mark() !== "interval") return false;
  const { kind } = parser.peek(1);
  if (kind === "text" || kind === "number" || parser.mark(1) === "(") return true;
  if (parser.flavour.computesIntervals) return kind !== "symbol" || parser.mark(1) === "-";
  return parser.mark(1) === "-" && parser.peek(2).kind === "number" && parser.peek(3).kind === "word";
}

/** `INTERVAL '2' DAY`, `INTERVAL -2 DAYS`, `INTERVAL (n) DAY`, `INTERVAL '1-6' YEAR TO MONTH` or `INTERVAL '2 days'`. */
export function readInterval(parser: ExpressionReader): Syntax {
  const { at } = parser.next();
  const signed = () => (parser.accept("-") ? operatorAt(at, "negate", [parser.primary()]) : parser.primary());
  const amount = parser.flavour.computesIntervals ? parser.operand() : signed();
  const unit = grainNamed(parser.mark());
  if (!unit) return intervalOf(amount, at);
  const written = textAt(parser.peek().at, parser.next().value);
  if (!parser.accept("to")) return callAt(at, "interval", [written, amount]);
  const last = grainNamed(parser.next().value);
  if (!last || amount.kind !== "constant") throw unreadable(at);
  return sumOf(fieldsOf(amount.value, unit, last, at), at);
}

/** What text stands for as an interval: `'1 year 2 months'`, `'01:30:00'`, or `n || ' days'`. */
export function intervalOf(text: Syntax, at: number): Syntax {
  const [count, suffix] = text.kind === "operator" && text.operator === "||" ? text.args : [];
  const unit = suffix?.kind === "constant" && unitNamed(suffix.value.trim());
  if (count && unit) return callAt(at, "interval", [textAt(at, unit), count.kind === "cast" ? count.operand : count]);
  if (text.kind !== "constant") throw unreadable(at);
  const written = text.value.trim();
  const pieces = [...written.matchAll(/([-+]?\d+(?:\.\d+)?)\s*([a-z]+)[\s,]*|(-?\d+:\d\d(?::\d\d)?)$/giy)];
  if (pieces.length === 0 || pieces.map(([piece]) => piece).join("") !== written) throw unreadable(at);
  return sumOf(
    pieces.flatMap(([, count = "", name = "", clock]) =>
      clock ? fieldsOf(clock, "hour", clock.split(":").length > 2 ? "second" : "minute", at) : [whole(count, name, at)],
    ),
    at,
  );
}

type Piece = readonly [unit: string, count: string];

function whole(count: string, name: string, at: number): Piece {
  const unit = unitNamed(name);
  if (unit && !count.includes(".")) return [grainNamed(name) ? name : unit, count];
  const milliseconds = Math.round(Number(count) * ((unit && MILLISECONDS[unit]) ?? Number.NaN));
  if (!Number.isSafeInteger(milliseconds)) throw unreadable(at);
  return ["millisecond", String(milliseconds)];
}

const FIELDS: readonly (readonly Grain[])[] = [
  ["year", "month"],
  ["day", "hour", "minute", "second"],
];

/** The numbers of `'-1 02:30' DAY TO MINUTE`, whose sign holds for all of them. */
function fieldsOf(written: string, first: Grain, last: Grain, at: number): Piece[] {
  const all = FIELDS.find((units) => units.includes(first)) ?? [];
  const units = all.slice(all.indexOf(first), all.indexOf(last) + 1);
  const [, sign = "", digits = ""] = /^\s*([-+]?)(\d+(?:[- :]\d+)*(?:\.\d+)?)\s*$/.exec(written) ?? [];
  const counts = digits.split(/[- :]/);
  if (!digits || counts.length > units.length) throw unreadable(at);
  return counts.map((count, index) => whole(sign + count, units[index] ?? "", at));
}

function sumOf(pieces: readonly Piece[], at: number): Syntax {
  if (pieces.length > FIELDS.flat().length + 2) throw unreadable(at);
  return pieces
    .map(([unit, count]): Syntax => callAt(at, "interval", [textAt(at, unit), textAt(at, count)]))
    .reduce((sum, next) => operatorAt(at, "+", [sum, next]));
}
