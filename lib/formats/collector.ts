import type * as z from "zod";
import { required } from "../base/collections.ts";
import { LIMITS } from "../base/limits.ts";
import { attempt, Refusal } from "../base/refusal.ts";
import { type DefinitionKind, type Definitions, KIND_NAMES } from "../model/catalog.ts";
import type { Settings } from "../model/definitions.ts";
import { type Diagnostic, diagnosticOf, formatDiagnostic, isError } from "../model/diagnostics.ts";
import type { Draft, DraftOf, ProjectDraft } from "../model/project.ts";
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
  private errorCount = 0;

  add(diagnostics: readonly Diagnostic[]): void {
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
