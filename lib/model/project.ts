import type { RefusalDetails } from "../base/refusal.ts";
import type { FlavourName } from "../sql/flavours/flavours.ts";
import type { TableName } from "../sql/tree.ts";
import type { DefinitionKind, Definitions } from "./catalog.ts";
import type { Settings, TimeSpine } from "./definitions.ts";
import type { Diagnostic, Place } from "./diagnostics.ts";
import { UNREAD_POLICIES } from "./policies.ts";
import type { TableSearch } from "./table-search.ts";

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
  /** No file defines it: another definition only names it. */
  isImplied?: true;
  /** Set if reading it gave an error. */
  fault?: string;
  /** How to find its `table`, by that name's text. A name that is not here is taken as it is. */
  tableSearches?: ReadonlyMap<string, TableSearch>;
  /** It was not asked for, so it is dropped unless its table exists and has this column. */
  onlyWithColumn?: string;
  /** Where the text of a refusal stands in the definition, or in its part called `within`. */
  locate(details: RefusalDetails, within?: string): Place;
}

export type Draft = { [Kind in DefinitionKind]: DraftOf<Kind> }[DefinitionKind];

/** What a project's files say, before it is checked against the engine and the rest of the catalog. */
export interface ProjectDraft {
  settings: Settings;
  drafts: Draft[];
  diagnostics: Diagnostic[];
  /**
   * Files that are read though they may not be meant, such as those of an installed package. Their faults stop no
   * deployment, and their definitions give way on names: first those with the highest number here.
   */
  optionalFiles?: ReadonlyMap<string, number>;
}

/** An error in an optional file as a warning. One that stops other files from being read, or guards rows, stays. */
export function excused(diagnostic: Diagnostic, { optionalFiles }: Pick<ProjectDraft, "optionalFiles">): Diagnostic {
  const isExcused =
    optionalFiles?.has(diagnostic.file ?? "") && !["limit_exceeded", UNREAD_POLICIES].includes(diagnostic.code);
  return isExcused ? { ...diagnostic, severity: "warning" } : diagnostic;
}

export function tableNameOf(table: TimeSpine["table"], defaultSchema?: string): TableName {
  if (typeof table !== "string") return { ...table, schema: table.schema ?? defaultSchema };
  const parts = (table.match(/"[^"]*"|`[^`]*`|[^.]+/g) ?? []).map((part) => part.trim().replace(/^["`]|["`]$/g, ""));
  const [name = table, schema = defaultSchema, ...outer] = parts.reverse();
  return { catalog: outer.reverse().join(".") || undefined, schema, name };
}
