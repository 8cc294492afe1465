import * as z from "zod";
import { attributes, IAM_ATTRIBUTE, ROLES } from "../../model/callers.ts";
import type { Tokens } from "../../service/access/tokens.ts";
import { type AnyRoute, routesOf } from "./route.ts";

export interface TokenService {
  tokens: Tokens;
}

const route = routesOf<TokenService>();
/** A token is one item, which every request that brings it reads. */
const MOST_ATTRIBUTE_BYTES = 64 * 1024;

const roles = z.array(z.enum(ROLES));
const caller = z.object({ name: z.string(), roles, attributes: z.record(z.string(), z.array(z.string())) });
const summary = caller.extend({
  id: z.string(),
  createdAt: z.iso.datetime(),
  createdBy: z.string(),
  expiresAt: z.iso.datetime().optional(),
  maxBytesPerDay: z.number().optional(),
});

export const tokenRoutes: AnyRoute<TokenService>[] = [
  route({
    id: "getCaller",
    method: "GET",
    path: "/v1/me",
    summary: "Get the caller's roles and attributes",
    response: caller.extend({
      rolesDecidedBy: z
        .literal("iam")
        .optional()
        .describe("IAM decides route by route, so the roles are not known here"),
    }),
    handle: async (_, { caller: { name, roles, attributes } }) => ({
      name,
      roles,
      attributes,
      ...(IAM_ATTRIBUTE in attributes && { roles: [], rolesDecidedBy: "iam" }),
    }),
  }),
  route({
    id: "createToken",
    method: "POST",
    path: "/v1/tokens",
    summary: "Make an API token",
    body: z.strictObject({
      name: z.string().regex(/^\P{Cc}{1,200}$/u, "Use 1 to 200 characters, on one line"),
      roles: roles.min(1).max(ROLES.length),
      attributes: attributes
        .refine((given) => !(IAM_ATTRIBUTE in given), `Only a signed request has ${IAM_ATTRIBUTE}`)
        .refine((given) => Buffer.byteLength(JSON.stringify(given)) <= MOST_ATTRIBUTE_BYTES, "They may take 64 KB")
        .default({}),
      expiresInDays: z.number().positive().max(3650).optional().describe("Default: it never expires"),
      maxBytesPerDay: z.int().positive().optional().describe("No query starts once this many have been scanned"),
    }),
    response: summary.extend({ token: z.string().describe("It is shown only here") }),
    handle: ({ tokens }, { body, actor }) => tokens.create(body, actor),
  }),
  route({
    id: "listTokens",
    method: "GET",
    path: "/v1/tokens",
    summary: "List the API tokens that have not been revoked",
    response: z.object({ tokens: z.array(summary) }),
    handle: ({ tokens }) => tokens.list(),
  }),
  route({
    id: "revokeToken",
    method: "DELETE",
    path: "/v1/tokens/{id}",
    summary: "Revoke an API token, at once",
    params: z.object({ id: z.string().regex(/^[\da-f]{16}$/, "Give the token's id, and not the token") }),
    response: z.object({ id: z.string(), revoked: z.literal(true) }),
    handle: ({ tokens }, { params, actor }) => tokens.revoke(params.id, actor),
  }),
];
