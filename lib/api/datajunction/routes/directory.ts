import * as z from "zod";
import { unique } from "../../../base/collections.ts";
import { didYouMean } from "../../../base/refusal.ts";
import { nodeType } from "../../../formats/datajunction/schemas.ts";
import { foldName } from "../../../model/catalog.ts";
import { Problem } from "../../../service/problem.ts";
import { checked } from "../../rest/request-input.ts";
import { exportedZip } from "../export.ts";
import { LOGIN_PATH } from "../login.ts";
import { isWithin, type NodeGraph } from "../nodes/graph.ts";
import { nodeSummary, tagView } from "../views/nodes.ts";
import { anyBody, dottedName } from "./node-bodies.ts";
import { type DataJunctionService, one, passedOver, type Route, route } from "./route.ts";

// What nodes are filed under, and what the server says of itself.

export const tag = z.object({
  name: z.string().min(1).max(255),
  display_name: z.string().optional(),
  description: z.string().optional(),
  tag_type: z.string().optional(),
  tag_metadata: anyBody.optional(),
});

const hasNamespace = ({ namespaces }: NodeGraph, name: string) => namespaces.map(foldName).includes(foldName(name));

function checkNamespaceExists(graph: NodeGraph, namespace: string): void {
  if (hasNamespace(graph, namespace)) return;
  const hint = didYouMean(namespace, graph.namespaces, "GET /namespaces/ lists them.");
  throw new Problem(404, "unknown_namespace", `The namespace \`${namespace}\` does not exist. ${hint}`);
}

function tagNames({ stored, nodes }: NodeGraph): string[] {
  return unique([
    ...stored.declared.tags.map(({ name }) => name),
    ...nodes.flatMap(({ spec }) => spec.tags ?? []),
  ]).sort();
}

function checkTagExists(graph: NodeGraph, name: string): void {
  if (!tagNames(graph).includes(name))
    throw new Problem(404, "unknown_tag", `A tag with name \`${name}\` does not exist.`);
}

async function engines({ queries }: DataJunctionService): Promise<object[]> {
  const { engine } = await queries.health();
  return [{ name: engine, version: "", dialect: engine }];
}

export const directoryRoutes: Route[] = [
  route({
    method: "POST",
    path: LOGIN_PATH,
    handle: async () => ({ message: "Logged in." }),
  }),
  route({
    method: "GET",
    path: "/health",
    handle: async ({ queries }) => [{ name: "database", status: (await queries.health()).status }],
  }),
  route({ method: "GET", path: "/engines", handle: engines }),
  route({
    method: "GET",
    path: "/catalogs",
    async handle(service) {
      const [{ nodes }, all] = await Promise.all([service.graphs.current(), engines(service)]);
      const names = unique(["default", ...nodes.flatMap(({ spec }) => spec.catalog ?? [])]);
      return names.map((name) => ({ name, engines: all }));
    },
  }),
  route({
    method: "GET",
    path: "/attributes",
    handle: async () => [
      { namespace: "system", name: "primary_key", description: "The column is part of its node's primary key." },
      { namespace: "system", name: "hidden", description: "The column is left out of lists for people." },
    ],
  }),
  route({
    method: "GET",
    path: "/namespaces",
    handle: async ({ graphs }) => (await graphs.current()).namespaces.map((namespace) => ({ namespace })),
  }),
  route({
    method: "GET",
    path: "/namespaces/{namespace}",
    query: z.strictObject({ type_: one(nodeType.optional()) }),
    async handle({ graphs }, { params: { namespace }, query }) {
      const graph = await graphs.current();
      checkNamespaceExists(graph, namespace);
      const nodes = graph.ofType(query.type_).filter(({ spec }) => isWithin(namespace, spec.name));
      return nodes.map((node) => nodeSummary(graph, node));
    },
  }),
  route({
    method: "POST",
    path: "/namespaces/{namespace}",
    status: 201,
    query: z.strictObject({ include_parents: passedOver }),
    async handle({ changes }, { params, actor }) {
      const { namespace } = checked(z.object({ namespace: dottedName }), params, "path parameter");
      await changes.make(actor, ({ graph, project }) => {
        if (hasNamespace(graph, namespace))
          throw new Problem(409, "already_exists", `The namespace \`${namespace}\` already exists.`);
        project.declare({ namespaces: [...project.declared.namespaces, namespace] });
      });
      return { message: `The namespace \`${namespace}\` is created.` };
    },
  }),
  route({
    method: "POST",
    path: "/namespaces/{namespace}/export/yaml",
    upload: "existing_zip",
    async handle({ graphs }, { params: { namespace }, upload }) {
      const graph = await graphs.current();
      checkNamespaceExists(graph, namespace);
      return exportedZip(graph, namespace, upload);
    },
  }),
  route({
    method: "GET",
    path: "/tags",
    async handle({ graphs }) {
      const graph = await graphs.current();
      return tagNames(graph).map((name) => tagView(graph, name));
    },
  }),
  route({
    method: "POST",
    path: "/tags",
    status: 201,
    body: tag,
    async handle({ changes }, { body, actor }) {
      await changes.make(actor, ({ project }) => {
        const { tags } = project.declared;
        if (tags.some(({ name }) => name === body.name))
          throw new Problem(409, "already_exists", `A tag with name \`${body.name}\` already exists.`);
        project.declare({ tags: [...tags, body] });
      });
      return body;
    },
  }),
  route({
    method: "GET",
    path: "/tags/{name}",
    async handle({ graphs }, { params }) {
      const graph = await graphs.current();
      checkTagExists(graph, params.name);
      return tagView(graph, params.name);
    },
  }),
  route({
    method: "GET",
    path: "/tags/{name}/nodes",
    query: z.strictObject({ node_type: one(nodeType.optional()) }),
    async handle({ graphs }, { params, query }) {
      const graph = await graphs.current();
      checkTagExists(graph, params.name);
      const tagged = graph.ofType(query.node_type).filter(({ spec }) => spec.tags?.includes(params.name));
      return tagged.map((node) => nodeSummary(graph, node));
    },
  }),
];
