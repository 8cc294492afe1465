import * as z from "zod";
import { groupBy, required } from "../../base/collections.ts";
import { rolesFor } from "./permissions.ts";
import { pendingQuery, problem, RESPONSES } from "./response-schemas.ts";
import type { AnyRoute } from "./route.ts";

type Described = Omit<AnyRoute<never>, "handle">;

/** Answers may gain fields in later releases, so only requests are closed. */
function jsonSchema(schema: z.ZodType, io: "input" | "output"): z.core.JSONSchema.BaseSchema {
  const { $schema: _dialect, ...described } = z.toJSONSchema(schema, {
    io,
    unrepresentable: "any",
    override: ({ jsonSchema: node }) => {
      if (io === "output" && node.additionalProperties === false) delete node.additionalProperties;
    },
  });
  return described;
}

const json = (schema: z.ZodType, io: "input" | "output") => ({
  "application/json": { schema: jsonSchema(schema, io) },
});

function parametersOf(schema: z.ZodType | undefined, place: "path" | "query"): object[] {
  const { properties = {}, required: needed = [] } = schema ? jsonSchema(schema, "input") : {};
  return Object.entries(properties).map(([name, described]) => ({
    name,
    in: place,
    required: place === "path" || needed.includes(name),
    schema: described,
  }));
}

function operation({
  id,
  method,
  path,
  summary,
  params,
  query,
  body,
  response,
  status = 200,
  mayWait,
}: Described): object {
  const answer = required(response ?? RESPONSES[id]);
  const pending = answer === RESPONSES.submitQuery ? pendingQuery : mayWait ? answer : undefined;
  return {
    operationId: id,
    summary,
    description: `Needs the role ${rolesFor({ method, path }).join(" or ")}.`,
    parameters: [...parametersOf(params, "path"), ...parametersOf(query, "query")],
    requestBody: body && { required: !body.safeParse({}).success, content: json(body, "input") },
    responses: {
      ...(pending && { 202: { description: "Still running: ask again", content: json(pending, "output") } }),
      [status]: { description: status === 200 ? "Done" : "Accepted", content: json(answer, "output") },
      default: {
        description: "A problem",
        content: { "application/problem+json": { schema: { $ref: "#/components/schemas/Problem" } } },
      },
    },
  };
}

export function openApiDocument(routes: readonly Described[]): object {
  const paths = [...groupBy(routes, ({ path }) => path)].map(([path, ofPath]) => [
    path,
    Object.fromEntries(ofPath.map((route) => [route.method.toLowerCase(), operation(route)])),
  ]);
  return {
    openapi: "3.1.0",
    info: { title: "Vernier", version: "1", description: "A serverless metrics layer for Athena and Trino." },
    paths: Object.fromEntries(paths),
    security: [{ bearer: [] }, {}],
    components: {
      schemas: { Problem: jsonSchema(problem, "output") },
      securitySchemes: {
        bearer: {
          type: "http",
          scheme: "bearer",
          description: "An API token or a JWT. A request signed for IAM needs none",
        },
      },
    },
  };
}
