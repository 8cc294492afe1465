import * as z from "zod";
import { NODE_TYPES, nodeType } from "../../../formats/datajunction/schemas.ts";
import { isError } from "../../../model/diagnostics.ts";
import { checked } from "../../rest/request-input.ts";
import { errorView } from "../errors.ts";
import { availability, widened } from "../nodes/availability.ts";
import { createNode, deactivateNode, eraseNode, restoreNode, updateNode, validateNode } from "../nodes/lifecycle.ts";
import { nodeView, revisionViews } from "../views/nodes.ts";
import { anyBody, newNode, patchedNode } from "./node-bodies.ts";
import { type DataJunctionService, many, one, passedOver, type Route, route } from "./route.ts";

const ofType = z.strictObject({ node_type: one(nodeType.optional()) });

async function currentView({ graphs }: DataJunctionService, name: string): Promise<object> {
  const graph = await graphs.current();
  return nodeView(graph, graph.get(name));
}

const creations = NODE_TYPES.map((type) =>
  route({
    method: "POST",
    path: `/nodes/${type}`,
    status: type === "source" ? 200 : 201,
    body: anyBody,
    async handle(service, { body, actor }) {
      const spec = newNode(type, body);
      await createNode(service.changes, spec, actor);
      return currentView(service, spec.name);
    },
  }),
);

const lineages = (["upstream", "downstream"] as const).map((direction) =>
  route({
    method: "GET",
    path: `/nodes/{name}/${direction}`,
    query: ofType,
    async handle({ graphs }, { params, query }) {
      const graph = await graphs.current();
      const related = graph[`${direction}Of`](graph.get(params.name));
      return graph.ofType(query.node_type, related).map((node) => nodeView(graph, node));
    },
  }),
);

export const nodeRoutes: Route[] = [
  ...creations,
  ...lineages,
  route({
    method: "GET",
    path: "/nodes",
    query: ofType.extend({ prefix: one(z.string().default("")) }),
    async handle({ graphs }, { query }) {
      const names = (await graphs.current()).ofType(query.node_type).map(({ spec }) => spec.name);
      return names.filter((name) => name.startsWith(query.prefix));
    },
  }),
  route({ method: "GET", path: "/nodes/{name}", handle: (service, { params }) => currentView(service, params.name) }),
  route({
    method: "GET",
    path: "/cubes/{name}",
    async handle({ graphs }, { params }) {
      const graph = await graphs.current();
      return nodeView(graph, graph.get(params.name, "cube"));
    },
  }),
  route({
    method: "GET",
    path: "/nodes/{name}/revisions",
    async handle({ graphs }, { params }) {
      const graph = await graphs.current();
      return revisionViews(graph, graph.get(params.name));
    },
  }),
  route({
    method: "PATCH",
    path: "/nodes/{name}",
    query: z.strictObject({ refresh_materialization: passedOver }),
    body: anyBody,
    async handle(service, { params, body, actor }) {
      await updateNode(service.changes, params.name, actor, (spec) => patchedNode(spec, body));
      return currentView(service, params.name);
    },
  }),
  route({
    method: "POST",
    path: "/nodes/{name}/tags",
    query: z.strictObject({ tag_names: many }),
    async handle({ changes }, { params, query, actor }) {
      await updateNode(changes, params.name, actor, (spec) => ({ ...spec, tags: query.tag_names }));
      return { message: `The node \`${params.name}\` has its tags.` };
    },
  }),
  route({
    method: "DELETE",
    path: "/nodes/{name}",
    async handle({ changes }, { params, actor }) {
      await deactivateNode(changes, params.name, actor);
      return { message: `The node \`${params.name}\` is deactivated.` };
    },
  }),
  route({
    method: "POST",
    path: "/nodes/{name}/restore",
    async handle({ changes }, { params, actor }) {
      await restoreNode(changes, params.name, actor);
      return { message: `The node \`${params.name}\` is restored.` };
    },
  }),
  route({
    method: "DELETE",
    path: "/nodes/{name}/hard",
    async handle({ changes }, { params, actor }) {
      await eraseNode(changes, params.name, actor);
      return { message: `The node \`${params.name}\` is deleted, with its revisions.` };
    },
  }),
  route({
    method: "POST",
    path: "/nodes/validate",
    body: anyBody,
    async handle({ changes }, { body, actor }) {
      const { type } = checked(z.object({ type: nodeType }), body, "field");
      // The columns that a client sends with a query are those of an earlier one.
      const spec = newNode(type, { ...body, columns: type === "source" ? body.columns : undefined });
      const { status, findings } = await validateNode(changes, spec, actor);
      return {
        message: `The node \`${spec.name}\` is ${status}.`,
        status,
        errors: findings.filter(isError).map(errorView),
        warnings: findings.filter((finding) => !isError(finding)).map(errorView),
      };
    },
  }),
  route({
    method: "POST",
    path: "/data/{name}/availability",
    status: 201,
    body: availability,
    async handle({ changes }, { params: { name }, body, actor }) {
      await changes.make(actor, ({ graph, project }) => {
        graph.get(name);
        project.note(name, { availability: widened(project.record(name).availability, body) });
      });
      return { message: "The availability state is stored. Queries still read the node's sources." };
    },
  }),
];
