import { compareText } from "../../base/collections.ts";
import { attempt, Refusal } from "../../base/refusal.ts";
import type { ProjectFile } from "../../model/project.ts";
import { mayHoldDefinitions } from "../paths.ts";
import { parseAt } from "../schema-errors.ts";
import { textOfFile } from "../text.ts";
import { YamlBudget } from "../yaml/nodes.ts";
import { parseYaml } from "../yaml/tree.ts";
import { isProjectFile } from "./namespaces.ts";
import { writtenNodes } from "./nodes.ts";
import type { NodeSpec } from "./schemas.ts";

/** A project's nodes in DataJunction's own terms. One that does not fit its schema has only its name and type. */
export function specsIn(files: readonly ProjectFile[]): NodeSpec[] {
  const budget = new YamlBudget();
  const documents = files
    .filter(({ path }) => mayHoldDefinitions(path))
    .sort((a, b) => compareText(a.path, b.path))
    .flatMap((file) => {
      const decoded = attempt(() => textOfFile(file));
      if (decoded instanceof Refusal || !(isProjectFile(file.path) || decoded.text.includes("node_type"))) return [];
      return parseYaml(file.path, decoded.text, budget).documents;
    });
  return writtenNodes(documents).map(
    ({ name, type, document, schema }) => parseAt(schema, document, name).value ?? { name, node_type: type },
  );
}
