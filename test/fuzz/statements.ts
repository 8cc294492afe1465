import { show } from "../../lib/api/trino/metadata/show.ts";
import { parseCommand } from "../../lib/api/trino/parse/commands.ts";
import { planQuery } from "../../lib/api/trino/plan-query.ts";
import { parsePrepared } from "../../lib/api/trino/prepared.ts";
import { MetricSchema } from "../../lib/api/trino/schema.ts";
import { ambienceOf } from "../../lib/api/trino/session.ts";
import { changeSession } from "../../lib/api/trino/session-commands.ts";
import { visibilityOf } from "../../lib/catalog/visibility.ts";
import { OPERATOR } from "../../lib/model/callers.ts";
import { compile } from "../../lib/planner/compile.ts";
import { trino } from "../../lib/sql/dialects/trino.ts";

const session = { properties: {}, prepared: {} };
const ambience = ambienceOf(session, "someone");

/** Does with a statement of Trino's protocol all that comes before the engine. */
export async function runStatement(catalog, sql: string, now: number): Promise<boolean> {
  let command = parseCommand(sql, ambience);
  if (command.kind === "prepare") command = parsePrepared(command.sql, ambience);
  if (command.kind === "execute" && "sql" in command.statement)
    command = parsePrepared(command.statement.sql, ambience, command.values);
  if (command.kind === "show") show(command, new MetricSchema(catalog, visibilityOf(catalog, OPERATOR)), session);
  else if (command.kind === "query") {
    const snapshot = { read: async (work) => work(catalog) };
    const tools = { snapshot, now, compile: async (request) => compile(catalog, request, trino, now) };
    await planQuery(command, { caller: OPERATOR, session, dialect: trino }, tools);
  } else new Headers(changeSession(command, session)?.headers);
  return true;
}
