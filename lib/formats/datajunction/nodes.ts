import * as z from "zod";
import type { YamlValue } from "../yaml/tree.ts";
import { isProjectFile, Namespace, projectFileOver } from "./namespaces.ts";
import { NODE_SCHEMAS, NODE_TYPES, type NodeSpec, type NodeType, nodeType } from "./schemas.ts";

/** A document of which at least the name and the type can be read. */
export interface WrittenNode {
  name: string;
  type: NodeType;
  document: YamlValue;
  namespace: Namespace;
  /** Gives the node as it is meant in its namespace. */
  schema: z.ZodType<NodeSpec>;
}

const OLDER_FILE_NAME = new RegExp(`\\.(${NODE_TYPES.join("|")})\\.ya?ml$`, "i");

export function isOlderLayout(document: YamlValue): boolean {
  const isNode = ["query", "table", "dimensions"].some((key) => document.has(key));
  return isNode && !document.has("name") && OLDER_FILE_NAME.test(document.place.file);
}

export function writtenNodes(documents: readonly YamlValue[]): WrittenNode[] {
  const projectFiles = documents.filter(({ place }) => isProjectFile(place.file));
  return documents.flatMap((document) => {
    const written = document.get("name").text;
    const type = nodeType.safeParse(document.get("node_type").value).data;
    if (!written || !type || projectFiles.includes(document)) return [];
    const namespace = Namespace.of(projectFileOver(document.place.file, projectFiles));
    const schema = z.preprocess((node) => namespace.render(node), NODE_SCHEMAS[type]);
    return [{ name: namespace.fullName(written), type, document, namespace, schema }];
  });
}
