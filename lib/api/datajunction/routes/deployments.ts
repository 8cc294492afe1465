import * as z from "zod";
import { isRecord } from "../../../base/collections.ts";
import { Namespace } from "../../../formats/datajunction/namespaces.ts";
import { NODE_SCHEMAS, type NodeSpec, nodeType } from "../../../formats/datajunction/schemas.ts";
import { Problem } from "../../../service/problem.ts";
import { checked } from "../../rest/request-input.ts";
import type { Push } from "../pushes.ts";
import { tag } from "./directory.ts";
import { anyBody, dottedName } from "./node-bodies.ts";
import { type Route, route } from "./route.ts";

/** What later clients pass on from dj.yaml. */
const UNUSED_SETTINGS = ["hierarchies", "custom_metadata_schemas", "managed_tag_types", "checks", "rulesets"];

const deployment = z.strictObject({
  namespace: dottedName,
  nodes: z.array(anyBody).default([]),
  tags: z.array(tag).default([]),
  preaggregations: z.array(z.object({ name: z.string() })).default([]),
  force: z.boolean().default(false),
  force_nodes: z.array(z.string()).default([]),
  allow_empty: z.boolean().default(false),
  // Where it was pushed from. The history names the caller instead.
  source: z.unknown().optional(),
  ...Object.fromEntries(UNUSED_SETTINGS.map((key) => [key, z.unknown().optional()])),
});

function pushOf({ nodes, preaggregations, ...body }: z.output<typeof deployment>): Push {
  const namespace = new Namespace(body.namespace);
  const settings = Object.entries(body).filter(
    ([key, value]) => UNUSED_SETTINGS.includes(key) && Object.keys(value ?? {}).length > 0,
  );
  return {
    ...body,
    nodes: nodes.map((node) => checkedNode(namespace.render(node))),
    force_nodes: body.force_nodes.map((name) => namespace.fullName(name)),
    unused: [
      ...preaggregations.map(({ name }) => ({ name: namespace.fullName(name), deploy_type: "preaggregations" })),
      ...settings.map(([name]) => ({ name, deploy_type: name })),
    ],
  };
}

function checkedNode(node: unknown): NodeSpec {
  try {
    const { node_type } = checked(z.object({ name: dottedName, node_type: nodeType }), node, "field");
    return checked<NodeSpec>(NODE_SCHEMAS[node_type], node, "field");
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    const subject = isRecord(node) && typeof node.name === "string" ? `the node \`${node.name}\`` : "a node";
    throw new Problem(422, error.code, `Nothing was deployed. In ${subject}: ${error.message}`, error.diagnostics);
  }
}

export const deploymentRoutes: Route[] = [
  route({
    method: "POST",
    path: "/deployments",
    body: deployment,
    handle: ({ pushes }, { body, actor }) => pushes.deploy(pushOf(body), actor),
  }),
  route({
    method: "POST",
    path: "/deployments/impact",
    body: deployment,
    handle: ({ pushes }, { body, actor }) => pushes.impact(pushOf(body), actor),
  }),
  route({ method: "GET", path: "/deployments/{uuid}", handle: ({ pushes }, { params }) => pushes.find(params.uuid) }),
  route({
    method: "PATCH",
    path: "/namespaces/{namespace}/git",
    body: anyBody,
    handle() {
      const message = "Tying a namespace to a git branch is not supported. Deployments work without it.";
      throw new Problem(404, "not_supported", message);
    },
  }),
];
