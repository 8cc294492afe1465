import { Document, Scalar } from "yaml";
import { compareText } from "../../../base/collections.ts";
import type { NodeSpec } from "../../../formats/datajunction/schemas.ts";
import { foldName } from "../../../model/catalog.ts";
import type { Diagnostic } from "../../../model/diagnostics.ts";
import type { ProjectFile } from "../../../model/project.ts";
import type { Availability } from "./availability.ts";
import { normalForm } from "./normal-form.ts";
import { firstVersion, nextVersion } from "./versions.ts";

/** Nodes made over HTTP are YAML files in this project, so they are checked and versioned like any. */
export const PROJECT = "datajunction-api";

export interface Stamp {
  at: string;
  by: string;
}

export interface Revision extends Stamp {
  version: string;
  spec: NodeSpec;
}

/** What DataJunction knows of a node beside its definition. */
export interface NodeRecord {
  /** Oldest first. A node that is deployed from files has none. */
  revisions: Revision[];
  deactivatedAt?: string;
  availability?: Availability;
}

export interface Tag {
  name: string;
  display_name?: string;
  description?: string;
  tag_type?: string;
  tag_metadata?: Record<string, unknown>;
}

/** Namespaces and tags that were made by themselves, and so exist without a node. */
export interface Declared {
  namespaces: string[];
  tags: Tag[];
}

// The prefix keeps a node called "dj" or "profiles" from being taken for a file of settings.
const stemOf = (name: string) => `node-${encodeURIComponent(foldName(name).toWellFormed())}`;
export const pathOfNode = (name: string): string => `nodes/${stemOf(name)}.yaml`;
// These hold JSON, under an ending that no reader looks at.
const pathOfRecord = (name: string) => `records/${stemOf(name)}.record`;
const DECLARED_PATH = "records/declared.record";

const YAML_INDENT = 2;

/** The files of that project, to read and to edit. */
export class StoredProject {
  private readonly byPath: Map<string, ProjectFile>;

  constructor(files: readonly ProjectFile[]) {
    this.byPath = new Map(files.map((file) => [file.path, file]));
  }

  get files(): ProjectFile[] {
    return [...this.byPath.values()].sort((a, b) => compareText(a.path, b.path));
  }

  get declared(): Declared {
    return this.read(DECLARED_PATH) ?? { namespaces: [], tags: [] };
  }

  declare(change: Partial<Declared>): void {
    this.write(DECLARED_PATH, JSON.stringify({ ...this.declared, ...change }));
  }

  record(name: string): NodeRecord {
    return this.read(pathOfRecord(name)) ?? { revisions: [] };
  }

  note(name: string, change: Partial<NodeRecord>): void {
    this.write(pathOfRecord(name), JSON.stringify({ ...this.record(name), ...change }));
  }

  /** Makes this the node's definition, with a new revision if the change calls for one. */
  put(given: NodeSpec, stamp: Stamp): void {
    const spec = normalForm(given);
    const { revisions } = this.record(spec.name);
    const last = revisions.at(-1);
    const version = last ? nextVersion(last.version, last.spec, spec) : firstVersion(spec);
    this.note(spec.name, {
      revisions:
        version === last?.version ? revisions.with(-1, { ...last, spec }) : [...revisions, { version, ...stamp, spec }],
      deactivatedAt: undefined,
    });
    this.write(pathOfNode(spec.name), yamlOf(spec));
  }

  deactivate(spec: NodeSpec, stamp: Stamp): void {
    this.put(spec, stamp);
    this.note(spec.name, { deactivatedAt: stamp.at });
    this.byPath.delete(pathOfNode(spec.name));
  }

  erase(name: string): void {
    this.byPath.delete(pathOfNode(name));
    this.byPath.delete(pathOfRecord(name));
  }

  /** A caller never saw the node's file, so a place in its query is given from the start of the query. */
  placeInQuery({ file = "", line = 0, column = 0 }: Diagnostic): { line: number; column: number } | undefined {
    const lines = this.byPath.get(file)?.content.split("\n") ?? [];
    const start = lines.findIndex((text) => text.startsWith("query: |")) + 1;
    return start > 0 && line > start ? { line: line - start, column: column - YAML_INDENT } : undefined;
  }

  private read<T>(path: string): T | undefined {
    const file = this.byPath.get(path);
    return file && JSON.parse(Buffer.from(file.content, file.encoding).toString());
  }

  private write(path: string, content: string): void {
    this.byPath.set(path, { path, content });
  }
}

/** The query comes last, line for line as it was sent. */
function yamlOf({ query, ...rest }: NodeSpec): string {
  const block = query === undefined ? undefined : Object.assign(new Scalar(query), { type: Scalar.BLOCK_LITERAL });
  const document = new Document({ ...rest, query: block }, { aliasDuplicateObjects: false });
  return document.toString({ indent: YAML_INDENT, lineWidth: 0 });
}
