import { randomUUID } from "node:crypto";
import type { SessionCommand } from "./parse/commands.ts";
import type { Finished } from "./results.ts";
import { checkProperty, encoded, type Session } from "./session.ts";
import { schemaNamed } from "./table-names.ts";

export const updated = (updateType: string, headers?: Finished["headers"]): Finished => ({
  columns: [],
  rows: [],
  updateType,
  headers,
});

/** The session lives in the client, so each of these only tells it what to send from now on. */
export function changeSession(command: SessionCommand, session: Session): Finished {
  switch (command.kind) {
    case "use": {
      const { catalog, schema } = schemaNamed(command.name, session);
      return updated("USE", { "x-trino-set-catalog": catalog, "x-trino-set-schema": schema });
    }
    case "set": {
      const { property, value, updateType } = command;
      const name = checkProperty(property, value);
      if (value === undefined) return updated(updateType, { "x-trino-clear-session": name });
      return updated(updateType, { "x-trino-set-session": `${name}=${encoded(value)}` });
    }
    case "transaction":
      return command.step === "START TRANSACTION"
        ? updated(command.step, { "x-trino-started-transaction-id": randomUUID() })
        : updated(command.step, { "x-trino-clear-transaction-id": "true" });
    case "deallocate":
      return updated("DEALLOCATE", { "x-trino-deallocated-prepare": encoded(command.name) });
  }
}
