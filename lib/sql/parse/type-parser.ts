import { quoteIdentifier } from "../print/identifiers.ts";
import type { TokenReader } from "./token-reader.ts";

const LONGER_NAMES = [
  ["precision"],
  ["varying"],
  ["with", "time", "zone"],
  ["with", "local", "time", "zone"],
  ["without", "time", "zone"],
];

/** A type as text, in the spelling that `readType` reads: `decimal(10,2)`, `row(a array(int))` or `int[]`. */
export function readTypeName(parser: TokenReader): string {
  if (parser.peek().kind !== "word") throw parser.unexpected("a type");
  const isNested = ["array", "map", "row", "struct"].includes(parser.mark()) && ["(", "<"].includes(parser.mark(1));
  let name = isNested ? parser.nested(() => readNested(parser)) : readPlain(parser);
  for (let levels = 0; parser.accept("[", "]"); name += "[]") parser.checkDepth(levels++);
  return name;
}

function readPlain(parser: TokenReader): string {
  const sizes = () =>
    parser.mark() === "(" ? `(${parser.bracketed(() => parser.separated(() => readSize(parser)))})` : "";
  const name = parser.next().value + sizes();
  const rest = LONGER_NAMES.find((words) => parser.accept(...words));
  return rest ? `${name} ${rest.join(" ")}${sizes()}` : name;
}

function readSize(parser: TokenReader): string {
  if (parser.peek().kind !== "number" && parser.mark() !== "max") throw parser.unexpected("a size");
  return parser.next().value;
}

function readNested(parser: TokenReader): string {
  const kind = parser.next().value.toLowerCase();
  const closing = parser.next().value === "(" ? ")" : ">";
  const inside = parser.separated(() =>
    kind === "row" || kind === "struct" ? readField(parser) : readTypeName(parser),
  );
  parser.expect(closing);
  return `${kind}(${inside.join(", ")})`;
}

function readField(parser: TokenReader): string {
  const goesOn = ["precision", "varying", "with", "without"].includes(parser.mark(1));
  const isNamed = parser.mark(1) === ":" || (parser.peek(1).kind === "word" && !goesOn);
  if (!isNamed) return readTypeName(parser);
  const name = quoteIdentifier(parser.identifier(), true);
  parser.accept(":");
  return `${name} ${readTypeName(parser)}`;
}
