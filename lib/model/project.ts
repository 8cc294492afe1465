import type { RefusalDetails } from "../base/refusal.ts";
import type { FlavourName } from "../sql/flavours/flavours.ts";
import type { TableName } from "../sql/tree.ts";
import type { DefinitionKind, Definitions } from "./catalog.ts";
import type { Settings, TimeSpine } from "./definitions.ts";
import type { Diagnostic, Place } from "./diagnostics.ts";

export interface ProjectFile {
  path: string;
  content: string;
  encoding?: "base64";
}

/** A definition as a reader found it. */
export interface DraftOf<Kind extends DefinitionKind> {
  kind: Kind;
  /** A time spine is named by its grain. */
  name: string;
  format: string;
  place: Place;
  definition?: Definitions[Kind];
  /** The SQL that its format is written in, unless the project says. Default: the engine's. */
  flavour?: FlavourName;
  /** Set if reading it gave an error. */
  fault?: string;
  /** Where the text of a refusal stands in the definition, or in its part called `within`. */
  locate(details: RefusalDetails, within?: string): Place;
}

export type Draft = { [Kind in DefinitionKind]: DraftOf<Kind> }[DefinitionKind];

/** What a project's files say, before it is checked against the engine and the rest of the catalog. */
export interface ProjectDraft {
  settings: Settings;
  drafts: Draft[];
  diagnostics: Diagnostic[];
}

export function tableNameOf(table: TimeSpine["table"], defaultSchema?: string): TableName {
  if (typeof table !== "string") return { ...table, schema: table.schema ?? defaultSchema };
  const parts = (table.match(/"[^"]*"|`[^`]*`|[^.]+/g) ?? []).map((part) => part.trim().replace(/^["`]|["`]$/g, ""));
  const [name = table, schema = defaultSchema, ...outer] = parts.reverse();
  return { catalog: outer.reverse().join(".") || undefined, schema, name };
}
