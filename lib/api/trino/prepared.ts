import { Refusal } from "../../base/refusal.ts";
import type { Syntax } from "../../sql/parse/syntax.ts";
import { type Command, parseCommand } from "./parse/commands.ts";
import { type Ambience, placeholdersIn } from "./parse/select-parser.ts";
import { type Column, type Finished, typeName } from "./results.ts";

/** Without `values`, it is read for its form alone, and each question mark is NULL or, for a number of rows, 1. */
export function parsePrepared(sql: string, ambience: Ambience, values = standInsFor(sql)): Command {
  const command = parseCommand(sql, ambience, values);
  if (!["prepare", "execute", "describe"].includes(command.kind)) return command;
  throw new Refusal("unsupported", "A prepared statement cannot prepare, execute or describe another.");
}

function standInsFor(sql: string): Syntax[] {
  return placeholdersIn(sql).map(({ at, isCount }) =>
    isCount
      ? { kind: "constant", at, type: "number", value: "1" }
      : { kind: "constant", at, type: "null", value: "null" },
  );
}

export function describedInput(sql: string): Finished {
  return {
    columns: [
      { name: "Position", type: "bigint" },
      { name: "Type", type: "varchar" },
    ],
    rows: placeholdersIn(sql).map(({ isCount }, position) => [position, isCount ? "bigint" : "unknown"]),
  };
}

export function describedOutput(columns: readonly Column[]): Finished {
  const texts = ["Column Name", "Catalog", "Schema", "Table", "Type"].map(
    (name): Column => ({ name, type: "varchar" }),
  );
  return {
    columns: [...texts, { name: "Type Size", type: "bigint" }, { name: "Aliased", type: "boolean" }],
    rows: columns.map(({ name, type }) => [name, "", "", "", typeName(type), 0, false]),
  };
}
