import type * as z from "zod";
import { cached, required } from "../base/collections.ts";
import { LIMITS } from "../base/limits.ts";
import { attempt, listed, quoted, Refusal } from "../base/refusal.ts";
import { type DefinitionKind, type Definitions, entryKey, KIND_NAMES } from "../model/catalog.ts";
import type { Settings } from "../model/definitions.ts";
import { type Diagnostic, diagnosticOf, formatDiagnostic, isError, type Place } from "../model/diagnostics.ts";
import { type Draft, type DraftOf, excused, type ProjectDraft } from "../model/project.ts";
import type { FlavourName } from "../sql/flavours/flavours.ts";
import { parseAt } from "./schema-errors.ts";
import type { YamlValue } from "./yaml/tree.ts";

export interface Reading<Kind extends DefinitionKind, Written> {
  kind: Kind;
  format: string;
  node: YamlValue;
  schema: z.ZodType<Written>;
  /** May refuse. */
  convert: (written: Written) => Definitions[Kind];
  flavour?: FlavourName;
  /** Default: the node's own. */
  name?: string;
  /** What can be saved of a definition that is invalid. */
  outline?: () => Definitions[Kind];
}

/** Gathers what the readers find in one project. */
export class Collector implements ProjectDraft {
  settings: Settings = {};
  readonly drafts: Draft[] = [];
  readonly diagnostics: Diagnostic[] = [];
  readonly optionalFiles = new Map<string, number>();
  private readonly overruled = new Map<string, { place: Place; holder: Place; names: Set<string> }>();
  private errorCount = 0;
  private excusedCount = 0;

  add(found: readonly Diagnostic[]): void {
    const diagnostics = found.flatMap((each) => {
      const reported = excused(each, this);
      return reported.severity !== each.severity && ++this.excusedCount > LIMITS.readingErrors ? [] : reported;
    });
    this.diagnostics.push(...diagnostics);
    this.errorCount += diagnostics.filter(isError).length;
    if (this.errorCount <= LIMITS.readingErrors) return;
    throw new Refusal("limit_exceeded", `Reading stops after ${LIMITS.readingErrors} errors.`, {
      hint: `The first is ${formatDiagnostic(required(this.diagnostics.find(isError)))}`,
    });
  }

  report(refusal: Refusal, place: Partial<Diagnostic>, severity: Diagnostic["severity"] = "error"): void {
    this.add([diagnosticOf(refusal, place, severity)]);
  }

  /** Notes that a definition in an optional file is left out, because the one at `holder` has its name. */
  giveWay(name: string, place: Place, holder: Place): void {
    cached(this.overruled, place.file, () => ({ place, holder, names: new Set<string>() })).names.add(name);
  }

  /** Drops each draft of an optional file whose name is taken, and says so once for each file. */
  settleNames(): void {
    if (this.optionalFiles.size === 0) return;
    const rankOf = ({ place }: Draft) => this.optionalFiles.get(place.file) ?? 0;
    const holders = new Map(
      this.drafts.toSorted((a, b) => rankOf(b) - rankOf(a)).map((each) => [entryKey(each), each]),
    );
    for (const draft of this.drafts.splice(0)) {
      const holder = required(holders.get(entryKey(draft)));
      if (rankOf(holder) === rankOf(draft)) this.drafts.push(draft);
      else if (draft.kind !== "table") this.giveWay(draft.name, draft.place, holder.place);
    }
    for (const { place, holder, names } of this.overruled.values()) {
      const message = `This file's ${listed([...names].map(quoted), 5)} is passed over, because the project has its own, as at ${holder.file}:${holder.line}.`;
      this.report(
        new Refusal("duplicate_name", message, { hint: "Rename it, or list the file in .dbtignore." }),
        place,
        "warning",
      );
    }
  }

  parse<T>(schema: z.ZodType<T>, node: YamlValue, subject: string): T | undefined {
    const { value, errors } = parseAt(schema, node, subject);
    this.add(errors);
    return value;
  }

  /** The items of a list at `key`, which may be missing or empty but may not be anything else. */
  listAt(parent: YamlValue, key: string): YamlValue[] {
    const list = parent.get(key);
    if (list.value !== undefined && !Array.isArray(list.value)) {
      this.report(
        new Refusal("invalid_value", `"${key}" must be a list.`, { hint: 'Start each item with "- ".' }),
        list.place,
      );
    }
    return list.items;
  }

  /** Adds a definition. One that has errors is kept, marked invalid, if at least its name can be read. */
  read<Kind extends DefinitionKind, Written>(reading: Reading<Kind, Written>): void {
    const { kind, format, flavour, node, schema, convert, outline, name = nameIn(node) } = reading;
    const subject = name === undefined ? `A ${KIND_NAMES[kind]}` : `The ${KIND_NAMES[kind]} "${name}"`;
    const { value, errors } = parseAt(schema, node, subject);
    const converted = value === undefined ? undefined : attempt(() => convert(value));
    if (converted instanceof Refusal) {
      errors.push({
        ...diagnosticOf(converted, node.locate(converted.details)),
        message: `${subject}: ${converted.message}`,
      });
    }
    this.add(errors);
    if (!name) return;
    const draft: DraftOf<Kind> = {
      kind,
      name,
      format,
      flavour,
      place: node.place,
      definition: converted === undefined || converted instanceof Refusal ? outline?.() : asStored(converted),
      fault: errors.length > 0 ? errors.map(({ message }) => message).join(" ") : undefined,
      locate: node.locate.bind(node),
    };
    this.drafts.push(draft as Draft);
  }
}

/** Without its undefined keys and spare room, a definition takes a third of the memory. */
const asStored = <T>(definition: T): T => JSON.parse(JSON.stringify(definition));

/** YAML reads a name such as 2024 as a number. */
const nameIn = (node: YamlValue) =>
  Number.isInteger(node.get("name").value) ? String(node.get("name").value) : node.get("name").text;

/** The names in an invalid dataset, so that a request which needs it is told why it cannot have it. */
export function datasetOutline(
  name: string,
  entities: readonly YamlValue[],
  dimensions: readonly YamlValue[],
): Definitions["dataset"] {
  const named = (nodes: readonly YamlValue[]) =>
    nodes.flatMap((node) => (node.get("name").text ? [{ name: String(node.get("name").text), node }] : []));
  const typeOf = (node: YamlValue) => (node.get("type").text?.toLowerCase() === "foreign" ? "foreign" : "unique");
  return {
    name,
    table: name,
    entities: named(entities).map((entity) => ({ name: entity.name, type: typeOf(entity.node) })),
    dimensions: named(dimensions).map((dimension) => ({ name: dimension.name })),
  };
}
