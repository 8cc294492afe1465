import { required } from "../../base/collections.ts";
import { LIMITS } from "../../base/limits.ts";
import { attempt, quoted, Refusal } from "../../base/refusal.ts";
import type { Flavour } from "../flavours/flavours.ts";
import { syntaxError, type Token, tokenize } from "./lexer.ts";
import type { Syntax, WindowSyntax } from "./syntax.ts";

/** A cursor over tokens. Keywords and symbols are named in lower case. */
export class TokenReader {
  private readonly tokens: Token[];
  private position = 0;
  private depth = 0;
  private readonly failedTrials = new Set<number>();

  constructor(
    source: string,
    readonly flavour: Flavour,
  ) {
    this.tokens = tokenize(source, flavour);
  }

  peek(ahead = 0): Token {
    return required(this.tokens[this.position + ahead] ?? this.tokens.at(-1));
  }

  next(): Token {
    const token = this.peek();
    this.position++;
    return token;
  }

  /** The keyword or symbol that stands `ahead`, or "" for any other token. */
  mark(ahead = 0): string {
    const { kind, value } = this.peek(ahead);
    return kind === "word" ? value.toLowerCase() : kind === "symbol" ? value : "";
  }

  accept(...marks: string[]): boolean {
    if (!marks.every((mark, ahead) => this.mark(ahead) === mark)) return false;
    this.position += marks.length;
    return true;
  }

  expect(...marks: string[]): void {
    if (!this.accept(...marks)) throw this.unexpected(`"${marks.join(" ").toUpperCase()}"`);
  }

  unexpected(wanted: string): Refusal {
    const { kind, value, at } = this.peek();
    return syntaxError(`Expected ${wanted}, but found ${kind === "end" ? "the end" : quoted(value)}.`, at);
  }

  separated<T>(item: () => T): T[] {
    const items = [item()];
    while (this.accept(",")) items.push(item());
    return items;
  }

  bracketed<T>(inside: () => T): T {
    this.expect("(");
    const result = inside();
    this.expect(")");
    return result;
  }

  identifier(): string {
    const { kind, value } = this.peek();
    if ((kind !== "word" && kind !== "name") || value === "") throw this.unexpected("a name");
    return this.next().value;
  }

  /** For what nests without brackets: refuses if so many more levels would be too deep here. */
  checkDepth(levels: number): void {
    if (this.depth + levels <= LIMITS.nesting) return;
    throw new Refusal("limit_exceeded", `SQL may be nested ${LIMITS.nesting} levels deep.`, { offset: this.peek().at });
  }

  /** What `read` gives. If that is nothing, or the syntax is another, the cursor goes back to where it was. */
  trying<T>(read: () => T | undefined): T | undefined {
    const { position, depth } = this;
    // Trials within trials would take time that doubles at each level.
    if (this.failedTrials.has(position)) return undefined;
    const result = attempt(read);
    if (result !== undefined && !(result instanceof Refusal)) return result;
    this.failedTrials.add(position);
    [this.position, this.depth] = [position, depth];
    return undefined;
  }

  nested<T>(parse: () => T): T {
    this.checkDepth(0);
    this.depth++;
    const result = parse();
    this.depth--;
    return result;
  }
}

/** What the readers of calls and windows need of the expression parser. */
export interface ExpressionReader extends TokenReader {
  expression(): Syntax;
  operand(): Syntax;
  primary(): Syntax;
  window(): WindowSyntax;
  withVariables<T>(names: readonly string[], read: () => T): T;
}
