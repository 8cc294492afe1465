import * as z from "zod";
import { joinLink, type NodeSpec } from "../../../formats/datajunction/schemas.ts";
import type { NodeGraph } from "../nodes/graph.ts";
import { updateNode } from "../nodes/lifecycle.ts";
import { isJoinTo, isReferenceFrom, keyLink, withLink, withoutLinks } from "../nodes/links.ts";
import { type DataJunctionService, one, passedOver, type Route, route } from "./route.ts";

async function relink(
  { changes }: DataJunctionService,
  { params, actor }: { params: { name: string }; actor: string },
  revise: (spec: NodeSpec, graph: NodeGraph) => NodeSpec,
): Promise<object> {
  await updateNode(changes, params.name, actor, revise);
  return { message: `The links of \`${params.name}\` are updated.` };
}

export const linkRoutes: Route[] = [
  route({
    method: "POST",
    path: "/nodes/{name}/link",
    status: 201,
    body: joinLink,
    handle: (service, input) => relink(service, input, (spec, graph) => withLink(spec, input.body, graph)),
  }),
  route({
    method: "DELETE",
    path: "/nodes/{name}/link",
    body: joinLink.pick({ dimension_node: true, role: true }),
    handle(service, input) {
      const { dimension_node, role } = input.body;
      return relink(service, input, (spec) => withoutLinks(spec, isJoinTo(dimension_node, role), dimension_node));
    },
  }),
  route({
    method: "POST",
    path: "/nodes/{name}/columns/{column}",
    status: 201,
    query: z.strictObject({ dimension: one(z.string()), dimension_column: one(z.string().optional()) }),
    handle: (service, input) =>
      relink(service, input, (spec, graph) => {
        const dimension = graph.get(input.query.dimension, "dimension").spec;
        return withLink(spec, keyLink(spec, input.params.column, dimension, input.query.dimension_column), graph);
      }),
  }),
  route({
    method: "DELETE",
    path: "/nodes/{name}/columns/{column}",
    query: z.strictObject({ dimension: one(z.string()), dimension_column: passedOver }),
    handle(service, input) {
      const { dimension } = input.query;
      return relink(service, input, (spec) => withoutLinks(spec, isJoinTo(dimension), dimension));
    },
  }),
  route({
    method: "POST",
    path: "/nodes/{name}/columns/{column}/link",
    status: 201,
    query: z.strictObject({
      dimension_node: one(z.string()),
      dimension_column: one(z.string()),
      role: one(z.string().optional()),
    }),
    handle(service, input) {
      const { dimension_node, dimension_column, role } = input.query;
      const dimension = `${dimension_node}.${dimension_column}`;
      const link = { type: "reference", node_column: input.params.column, dimension, role } as const;
      return relink(service, input, (spec, graph) => withLink(spec, link, graph));
    },
  }),
  route({
    method: "DELETE",
    path: "/nodes/{name}/columns/{column}/link",
    handle(service, input) {
      const { column } = input.params;
      return relink(service, input, (spec) => withoutLinks(spec, isReferenceFrom(column), column));
    },
  }),
];
