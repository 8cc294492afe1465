import { strFromU8, strToU8, unzipSync, zipSync } from "fflate";
import { Document, parseDocument } from "yaml";
import { isRecord, unique } from "../../base/collections.ts";
import { LIMITS } from "../../base/limits.ts";
import { attempt, Refusal } from "../../base/refusal.ts";
import { isProjectFile } from "../../formats/datajunction/namespaces.ts";
import { writtenNodes } from "../../formats/datajunction/nodes.ts";
import type { NodeSpec } from "../../formats/datajunction/schemas.ts";
import { parseAt } from "../../formats/schema-errors.ts";
import { YamlBudget } from "../../formats/yaml/nodes.ts";
import { parseYaml } from "../../formats/yaml/tree.ts";
import { foldName } from "../../model/catalog.ts";
import { Problem } from "../../service/problem.ts";
import { isWithin, type NodeGraph } from "./nodes/graph.ts";
import { changedFields, normalForm } from "./nodes/normal-form.ts";

/** A node's file in the folder that is pulled into. */
interface Existing {
  readonly path: string;
  readonly text: string;
  readonly spec?: NodeSpec;
}

const PROJECT_FILE = "dj.yaml";
const PROSE_KEYS = ["description", "display_name", "custom_metadata", "tags", "owners", "catalog", "schema", "table"];
const YAML_OPTIONS = { lineWidth: 0, blockQuote: "literal" } as const;
/** Lambda answers with 6 MB at most, and base64 adds a third. */
const MOST_ZIP_BYTES = 4 * 2 ** 20;

/**
 * What `dj pull` unpacks: a file for each node of the namespace. A node that is already in the folder keeps its file,
 * in which only what has changed is rewritten.
 */
export function exportedZip(graph: NodeGraph, namespace: string, existingZip?: Uint8Array): Uint8Array {
  const folder = existingZip ? filesIn(existingZip) : new Map<string, string>();
  const existing = nodesIn(folder, namespace);
  const nodes = graph.nodes.map(({ spec }) => spec).filter(({ name }) => isWithin(namespace, name));
  const relative = prefixing(namespace, new Set(nodes.map(({ name }) => foldName(name))));
  const files = nodes.map((spec): [string, string] => {
    const { path = pathOf(spec.name.slice(namespace.length + 1)), ...before } = existing.get(foldName(spec.name)) ?? {};
    return [path, yamlOf(spec, relative, before)];
  });
  files.push([PROJECT_FILE, projectFile(namespace, folder.get(PROJECT_FILE))]);
  const zip = zipSync(Object.fromEntries(files.map(([path, text]) => [path, strToU8(text)])));
  if (zip.length <= MOST_ZIP_BYTES) return zip;
  throw new Problem(413, "limit_exceeded", "An export may be 4 MB. Pull the namespaces below this one, one at a time.");
}

function pathOf(shortName: string): string {
  const path = `${shortName.replace(/[\\/]/g, "_").replaceAll(".", "/")}.yaml`;
  if (!isProjectFile(path)) return path;
  throw new Problem(422, "reserved_name", `The node \`${shortName}\` cannot have a file: dj.yaml holds the settings.`);
}

function filesIn(zip: Uint8Array): Map<string, string> {
  let bytes = 0;
  const filter = ({ name, originalSize }: { name: string; originalSize: number }) => {
    bytes += originalSize;
    if (bytes <= LIMITS.expandedBodyBytes) return name.endsWith(".yaml");
    throw new Problem(413, "limit_exceeded", `The folder's files may be ${LIMITS.expandedBodyBytes / 2 ** 20} MB.`);
  };
  try {
    return new Map(Object.entries(unzipSync(zip, { filter })).map(([path, content]) => [path, strFromU8(content)]));
  } catch (error) {
    if (error instanceof Problem) throw error;
    throw new Problem(422, "invalid_request", `existing_zip is not a ZIP file: ${(error as Error).message}.`);
  }
}

/** By their full names, taking the folder to be the namespace's, whatever its dj.yaml says. */
function nodesIn(folder: ReadonlyMap<string, string>, namespace: string): Map<string, Existing> {
  const budget = new YamlBudget();
  const files = [...folder].filter(([path]) => !isProjectFile(path));
  const documents = [[PROJECT_FILE, projectFile(namespace)] as const, ...files].flatMap(([path, text]) => {
    const parsed = attempt(() => parseYaml(path, text, budget).documents);
    return parsed instanceof Refusal || parsed.length > 1 ? [] : parsed;
  });
  return new Map(
    writtenNodes(documents).map(({ name, document, schema }) => {
      const path = document.place.file;
      return [foldName(name), { path, text: folder.get(path) ?? "", spec: parseAt(schema, document, name).value }];
    }),
  );
}

function projectFile(namespace: string, before = ""): string {
  const document = parseDocument(before);
  if (document.errors.length > 0 || !isRecord(document.toJS())) return new Document({ namespace }).toString();
  if (document.get("namespace") === namespace) return before;
  document.set("namespace", namespace);
  return document.toString(YAML_OPTIONS);
}

/** Writes the names of the namespace's nodes with `${prefix}`, so that the files can be pushed to another. */
function prefixing(namespace: string, nodes: ReadonlySet<string>): (value: unknown) => unknown {
  const namesNode = (name: string) =>
    name.split(".").some((_, at, parts) => nodes.has(foldName(parts.slice(0, at + 1).join("."))));
  const inText = (text: string) =>
    text.replace(/'(?:[^'\\]|\\.)*'|[\p{L}\p{N}_.]+/gsu, (word) =>
      word.startsWith(`${namespace}.`) && namesNode(word) ? `\${prefix}${word.slice(namespace.length + 1)}` : word,
    );
  const relative = (value: unknown): unknown => {
    if (typeof value === "string") return inText(value);
    if (Array.isArray(value)) return value.map(relative);
    if (!isRecord(value)) return value;
    return Object.fromEntries(
      Object.entries(value).map(([key, part]) => [key, PROSE_KEYS.includes(key) ? part : relative(part)]),
    );
  };
  return relative;
}

function yamlOf(
  spec: NodeSpec,
  relative: (value: unknown) => unknown,
  { text, spec: before }: Partial<Existing>,
): string {
  const { mode, query, ...rest } = normalForm(spec);
  // The normal form spells out a link's defaults, which a file is better without.
  if (rest.dimension_links) rest.dimension_links = spec.dimension_links;
  const wanted = relative({ ...rest, ...(mode === "draft" && { mode }), ...(query && { query }) }) as Record<
    string,
    unknown
  >;
  if (text === undefined || !before)
    return new Document(wanted, { aliasDuplicateObjects: false }).toString(YAML_OPTIONS);
  const changed: string[] = changedFields(before, spec);
  if (changed.length === 0) return text;
  const document = parseDocument(text, { merge: true });
  // These two have a second spelling, which would contradict the new value.
  const stale = [
    ...(changed.includes("schema") ? ["schema_"] : []),
    ...(changed.includes("primary_key") ? ["columns"] : []),
  ];
  for (const key of unique([...changed, ...stale, ...(changed.includes("columns") ? ["primary_key"] : [])])) {
    if (wanted[key] === undefined) document.delete(key);
    else document.set(key, wanted[key]);
  }
  // A value that was replaced may have held an anchor.
  try {
    return document.toString(YAML_OPTIONS);
  } catch {
    return yamlOf(spec, relative, {});
  }
}
