import { required } from "../../../base/collections.ts";
import { quoted, Refusal } from "../../../base/refusal.ts";
import { formatTimestamp, instantsAround, parseTime, zoneNamed } from "../../../base/wall-clock.ts";
import { FLAVOURS } from "../../../sql/flavours/flavours.ts";
import { type Token, tokenize } from "../../../sql/parse/lexer.ts";
import { QueryParser } from "../../../sql/parse/query-parser.ts";
import { type Syntax, textAt } from "../../../sql/parse/syntax.ts";
import { isSyntax, mapNodes, nodesIn } from "./syntax-walk.ts";

/** The text that each of `current_user`, `version()` and the like stands for. */
export type Ambience = ReadonlyMap<string, string>;

const NUMBER_TYPES: Readonly<Record<string, RegExp>> = {
  tinyint: /^[+-]?\d+$/,
  smallint: /^[+-]?\d+$/,
  integer: /^[+-]?\d+$/,
  bigint: /^[+-]?\d+$/,
  decimal: /^[+-]?(\d+\.?\d*|\.\d+)$/,
};
const CAST_TYPES = ["boolean", "double", "real"];
const TEXT_TYPES = ["varchar", "char", "uuid"];
const UNSUPPORTED_TYPES = ["time", "json", "ipaddress", "x"];
const BEFORE_COUNTS = ["limit", "offset", "first", "next"];

/** The offset of each question mark, and whether it stands for a number of rows. */
export function placeholdersIn(source: string): { at: number; isCount: boolean }[] {
  if (!source.includes("?")) return [];
  return tokenize(source, FLAVOURS.trino).flatMap(({ kind, value, at }, index, tokens) =>
    kind === "symbol" && value === "?"
      ? [{ at, isCount: BEFORE_COUNTS.includes(tokens[index - 1]?.value.toLowerCase() ?? "") }]
      : [],
  );
}

/** Adds what drivers write to the parser of queries: question marks, typed literals, and the session's own values. */
export class SelectParser extends QueryParser {
  /** The translation looks for tables of metrics neither in an UNNEST nor through a LATERAL. */
  override readonly takesLateral = false;
  private readonly placeholders: ReadonlyMap<number, { value?: Syntax; isCount: boolean }>;

  constructor(
    protected readonly source: string,
    private readonly ambience: Ambience,
    private readonly given: readonly Syntax[],
  ) {
    super(source, FLAVOURS.trino);
    this.placeholders = new Map(
      placeholdersIn(source).map(({ at, isCount }, index) => [at, { value: given[index], isCount }]),
    );
  }

  protected checkValueCount(): void {
    const { placeholders, given: values } = this;
    if (placeholders.size === values.length) return;
    const message = `The statement has ${placeholders.size} parameter(s), but ${values.length} value(s) are given.`;
    throw new Refusal("invalid_parameters", message, { offset: [...placeholders.keys()][values.length] });
  }

  /** A LIMIT takes no expression, so there a value is put in as a token. */
  override peek(ahead = 0): Token {
    const token = super.peek(ahead);
    const { value, isCount } = (token.value === "?" && this.placeholders.get(token.at)) || {};
    if (!isCount || value?.kind !== "constant") return token;
    return value.type === "number" ? { ...token, kind: "number", value: value.value } : token;
  }

  override primary(): Syntax {
    const [word, { at }] = [this.mark(), this.peek()];
    if (this.accept("?")) return mapNodes(required(this.placeholders.get(at)?.value), (node) => ({ ...node, at }));
    const own = this.ambience.get(word) ?? (this.mark(1) === "(" ? this.ambience.get(`${word}()`) : undefined);
    if (own !== undefined) {
      if (!this.accept(word, "(", ")")) this.next();
      return textAt(at, own);
    }
    const typed = this.peek(1).kind === "text" ? typedLiteral(word, this.peek(1).value, at) : undefined;
    if (typed) {
      this.next();
      this.next();
      return typed;
    }
    const syntax = super.primary();
    if (syntax.kind !== "call" || syntax.name !== "from_iso8601_timestamp") return syntax;
    const [written, ...others] = syntax.args;
    return written?.kind === "constant" && others.length === 0 ? timestampAt(at, written.value) : syntax;
  }

  /** A value of a question mark, which must not be able to name anything. */
  protected constant(): Syntax {
    const value = this.expression();
    const named = nodesIn(value).find((node) => isSyntax(node, "name") || isSyntax(node, "subquery"));
    if (named) throw new Refusal("invalid_parameters", "A parameter's value must be a constant.", { offset: named.at });
    return value;
  }
}

function typedLiteral(type: string, written: string, at: number): Syntax | undefined {
  if (type === "timestamp") return timestampAt(at, written);
  if (TEXT_TYPES.includes(type)) return textAt(at, written);
  if (UNSUPPORTED_TYPES.includes(type))
    throw new Refusal("unsupported", `A literal of the type ${type.toUpperCase()} is not supported.`, { offset: at });
  if (CAST_TYPES.includes(type)) return castAt(at, written, type);
  if (!Object.hasOwn(NUMBER_TYPES, type)) return undefined;
  if (NUMBER_TYPES[type]?.test(written.trim())) return { kind: "constant", at, type: "number", value: written.trim() };
  throw new Refusal("invalid_value", `${quoted(written)} is not a ${type.toUpperCase()}.`, { offset: at });
}

const castAt = (at: number, written: string, typeName: string): Syntax => ({
  kind: "cast",
  at,
  operand: textAt(at, written),
  typeName,
  lenient: false,
});

/** With an offset or a zone's name, it is an instant. */
function timestampAt(at: number, written: string): Syntax {
  const [, clock = "", zoneName = ""] = /^(.{1,40}\d) ([A-Za-z][\w+/-]{0,64})$/.exec(written) ?? [];
  const [local, zone] = [parseTime(clock), zoneNamed(zoneName)];
  if (local && zone)
    return castAt(at, `${formatTimestamp(instantsAround(local.time, zone)[0], local.finerDigits)}Z`, "timestamptz");
  return castAt(at, written, parseTime(written)?.offset === undefined ? "timestamp" : "timestamptz");
}
