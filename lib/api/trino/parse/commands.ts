import { detailing, quoted, Refusal } from "../../../base/refusal.ts";
import type { QuerySyntax, Syntax } from "../../../sql/parse/syntax.ts";
import { type Ambience, SelectParser } from "./select-parser.ts";

export interface QueryCommand {
  readonly kind: "query";
  /** The text that the positions in `syntax` refer to. */
  readonly source: string;
  readonly syntax: QuerySyntax;
  /** Whether only its columns, its SQL or its validity is asked for. */
  readonly only?: "output" | "plan" | "validity";
}

export interface ShowCommand {
  readonly kind: "show";
  readonly subject: "catalogs" | "schemas" | "tables" | "columns" | "functions" | "session";
  readonly from: readonly string[];
  readonly like?: { readonly pattern: string; readonly escapeCharacter?: string };
}

export type SessionCommand =
  | { readonly kind: "use"; readonly name: readonly string[] }
  | { readonly kind: "set"; readonly property: string; readonly value?: string; readonly updateType: string }
  | { readonly kind: "transaction"; readonly step: "START TRANSACTION" | "COMMIT" | "ROLLBACK" }
  | { readonly kind: "deallocate"; readonly name: string };

export type Command =
  | QueryCommand
  | ShowCommand
  | SessionCommand
  | { readonly kind: "prepare"; readonly name: string; readonly sql: string }
  | { readonly kind: "execute"; readonly statement: { name: string } | { sql: string }; readonly values: Syntax[] }
  | { readonly kind: "describe"; readonly side: "input" | "output"; readonly name: string }
  | { readonly kind: "kill"; readonly queryId: string };

const WRITES = new Set(
  "insert update delete merge truncate create drop alter comment grant revoke deny analyze refresh".split(" "),
);
/** As in Trino. */
const LONGEST_STATEMENT = 1_000_000;
const SUBJECTS = ["catalogs", "schemas", "tables", "columns", "functions", "session"] as const;

/** Reads one statement. `values` are those of its question marks. */
export function parseCommand(source: string, ambience: Ambience, values: readonly Syntax[] = []): Command {
  if (source.length > LONGEST_STATEMENT)
    throw new Refusal(
      "limit_exceeded",
      `A statement may have ${LONGEST_STATEMENT.toLocaleString("en-US")} characters.`,
    );
  return detailing({ text: source }, () => new CommandParser(source, ambience, values).command());
}

const unsupported = (construct: string, offset: number, hint?: string) =>
  new Refusal("unsupported", `${construct} is not supported.`, { offset, hint });

class CommandParser extends SelectParser {
  command(): Command {
    if (this.accept("prepare")) return this.prepare();
    this.checkValueCount();
    if (this.accept("explain")) return this.explain();
    if (["select", "with", "values", "("].includes(this.mark())) return this.queryCommand();
    const command = this.other();
    this.accept(";");
    if (this.peek().kind !== "end") throw this.unexpected("the end of the statement");
    return command;
  }

  private queryCommand(only?: QueryCommand["only"]): QueryCommand {
    return { kind: "query", source: this.source, syntax: this.wholeQuery(), only };
  }

  private other(): Command {
    const [word, { at }] = [this.mark(), this.peek()];
    if (WRITES.has(word))
      throw unsupported(word.toUpperCase(), at, "Vernier only reads. Change definitions by deploying them.");
    if (this.accept("show")) return this.show();
    if (this.accept("describe") || this.accept("desc")) return this.describe();
    if (this.accept("execute")) return this.execute();
    if (this.accept("deallocate", "prepare")) return { kind: "deallocate", name: this.identifier() };
    if (this.accept("use")) return { kind: "use", name: this.dottedName() };
    if (this.accept("set")) return this.setting(at);
    if (this.accept("reset", "session"))
      return { kind: "set", property: this.property(at), updateType: "RESET SESSION" };
    if (this.accept("call")) return this.call(at);
    if (this.accept("start", "transaction")) return this.transaction("START TRANSACTION");
    if (this.accept("commit")) return this.transaction("COMMIT");
    if (this.accept("rollback")) return this.transaction("ROLLBACK");
    throw this.unexpected("a statement, such as SELECT, SHOW or DESCRIBE");
  }

  private prepare(): Command {
    const name = this.identifier();
    this.expect("from");
    if (this.peek().kind === "end") throw this.unexpected("a statement");
    return { kind: "prepare", name, sql: this.source.slice(this.peek().at) };
  }

  private execute(): Command {
    const isImmediate = this.peek(1).kind === "text" && this.accept("immediate");
    const statement = isImmediate ? { sql: this.text() } : { name: this.identifier() };
    return { kind: "execute", statement, values: this.accept("using") ? this.separated(() => this.constant()) : [] };
  }

  private explain(): Command {
    const { at } = this.peek();
    if (this.mark() === "analyze") throw unsupported("EXPLAIN ANALYZE", at);
    if (this.accept("(", "type", "validate", ")")) return this.queryCommand("validity");
    if (this.mark() === "(" && ["type", "format"].includes(this.mark(1))) {
      const option = `${this.mark(1)} ${this.mark(2)}`.toUpperCase();
      throw unsupported(`EXPLAIN (${option})`, at, "Plain EXPLAIN gives the SQL that the engine would run.");
    }
    return this.queryCommand("plan");
  }

  private show(): Command {
    const subject = SUBJECTS.find((word) => this.accept(word));
    if (!subject) {
      const { value, at } = this.peek();
      throw unsupported(
        `SHOW ${value.slice(0, 40).toUpperCase()}`,
        at,
        `Use SHOW ${SUBJECTS.join(", ").toUpperCase()}.`,
      );
    }
    const from = this.accept("from") || this.accept("in") ? this.dottedName() : [];
    if (subject === "columns" && from.length === 0) throw this.unexpected('"FROM"');
    if (!this.accept("like")) return { kind: "show", subject, from };
    const like = { pattern: this.text(), escapeCharacter: this.accept("escape") ? this.text() : undefined };
    return { kind: "show", subject, from, like };
  }

  private describe(): Command {
    const isNamed = ["word", "name"].includes(this.peek(1).kind);
    const side = isNamed ? (["input", "output"] as const).find((word) => this.accept(word)) : undefined;
    if (side) return { kind: "describe", side, name: this.identifier() };
    return { kind: "show", subject: "columns", from: this.dottedName() };
  }

  private setting(at: number): Command {
    if (this.accept("time", "zone")) {
      const value = this.accept("local") ? undefined : this.text();
      return { kind: "set", property: "time_zone_id", value, updateType: "SET TIME ZONE" };
    }
    if (!this.accept("session")) throw unsupported(`SET ${this.peek().value.slice(0, 40).toUpperCase()}`, at);
    const property = this.property(at);
    this.expect("=");
    return { kind: "set", property, value: this.written(), updateType: "SET SESSION" };
  }

  private property(at: number): string {
    if (this.mark() !== "authorization") return this.dottedName().join(".").toLowerCase();
    // To ignore it would show a restricted user the connection's rows.
    throw unsupported("SESSION AUTHORIZATION", at, "The caller is the holder of the token. Connect with another.");
  }

  private call(at: number): Command {
    const name = this.dottedName().join(".").toLowerCase();
    if (!/^((system\.)?runtime\.)?kill_query$/.test(name)) throw unsupported(`CALL ${quoted(name)}`, at);
    const argument = (position: string) => {
      const key = this.mark(1) === "=" ? this.identifier().toLowerCase() : position;
      if (this.accept("=")) this.expect(">");
      return [key, this.text()] as const;
    };
    const given = new Map(this.bracketed(() => [argument("query_id"), ...(this.accept(",") ? [argument("")] : [])]));
    return { kind: "kill", queryId: given.get("query_id") ?? "" };
  }

  /** There is nothing to isolate or commit, so the modes are passed over. */
  private transaction(step: "START TRANSACTION" | "COMMIT" | "ROLLBACK"): Command {
    const modes = "isolation level read only write committed uncommitted repeatable serializable work ,".split(" ");
    while (modes.includes(this.mark())) this.next();
    return { kind: "transaction", step };
  }

  private text(): string {
    if (this.peek().kind !== "text" && this.mark() !== "?") throw this.unexpected("text in single quotes");
    return this.written();
  }

  private written(): string {
    const value = this.primary();
    if (value.kind === "constant") return value.value;
    throw new Refusal("wrong_arguments", "This value must be written out.", { offset: value.at });
  }
}
