import { isRecord } from "../../../base/collections.ts";
import type { Syntax } from "../../../sql/parse/syntax.ts";

/** Any part of a statement that has a position: an expression, an item, a clause. */
export type Node = Readonly<Record<string, unknown>> & { readonly at: number };

const isNode = (value: unknown): value is Node => isRecord(value) && typeof value.at === "number";

/** Every node of a statement, each before those inside it. */
export function nodesIn(root: unknown): Node[] {
  const [nodes, pending]: [Node[], unknown[]] = [[], [root]];
  while (pending.length > 0) {
    const value = pending.pop();
    if (isNode(value)) nodes.push(value);
    if (typeof value === "object" && value) for (const part of Object.values(value).reverse()) pending.push(part);
  }
  return nodes;
}

/** A copy in which `change` has been applied to every node, from the inside out. */
export function mapNodes<T>(root: T, change: (node: Node) => object): T {
  const visit = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(visit);
    if (!isRecord(value)) return value;
    const copy = Object.fromEntries(Object.entries(value).map(([key, part]) => [key, visit(part)]));
    return isNode(copy) ? change(copy) : copy;
  };
  return visit(root) as T;
}

export function isSyntax<Kind extends Syntax["kind"]>(
  node: object,
  kind: Kind,
): node is Extract<Syntax, { kind: Kind }> {
  return "kind" in node && node.kind === kind;
}
