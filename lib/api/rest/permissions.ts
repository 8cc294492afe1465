import { type Caller, hasRole, type Role } from "../../model/callers.ts";
import { Problem } from "../../service/problem.ts";

/** All of DataJunction's routes that start with one of these, with or without a last slash. */
const under = (method: string, roots: string[]) => roots.map((root) => `${method}/${root}*`);

const BROWSING = [
  "GET/v1/health",
  "GET/v1/me",
  "GET/v1/openapi.json",
  "GET/v1/metrics",
  "GET/v1/metrics/*",
  "GET/v1/dimensions",
  "GET/v1/functions",
  "GET/v1/cubes",
  "GET/v1/cubes/*",
  "GET/v1/tests",
  "POST/v1/sql",
  ...under("GET", ["health", "catalogs", "engines", "attributes", "tags", "namespaces"]),
  ...under("GET", ["nodes", "metrics", "cubes", "sql"]),
  ...under("POST", ["basic/login"]),
];

const QUERYING = [
  "POST/v1/queries",
  "GET/v1/queries/*",
  "DELETE/v1/queries/*",
  "POST/v1/drilldowns",
  "POST/v1/partition-checks",
  "GET/v1/info",
  "POST/v1/statement",
  "HEAD/v1/statement",
  "HEAD/v1/statement/*",
  "GET/v1/statement/*",
  "DELETE/v1/statement/*",
  "POST/mcp",
  "POST/v1/experiments/analyses",
  "GET/v1/experiments/analyses/*",
  "DELETE/v1/experiments/analyses/*",
  ...under("GET", ["data"]),
];

const DEPLOYING = [
  "PUT/v1/metrics/*",
  "DELETE/v1/metrics/*",
  "GET/v1/projects",
  "GET/v1/projects/*",
  "PUT/v1/projects/*",
  "DELETE/v1/projects/*",
  "GET/v1/versions",
  "POST/v1/versions/*",
  "POST/v1/promotions",
  "POST/v1/cubes/*",
  "GET/v1/cube-suggestions",
  "POST/v1/tests/runs",
  "POST/v1/diagnoses",
  ...under("GET", ["deployments"]),
  ...under("POST", ["nodes", "namespaces", "tags", "data", "deployments"]),
  ...under("PATCH", ["nodes", "namespaces"]),
  ...under("DELETE", ["nodes"]),
];

/** What each role may call, as IAM's resources spell it. Grants and tokens are both held to this one list. */
export const CALLS: Record<Role, readonly string[]> = {
  query: [...BROWSING, ...QUERYING],
  deploy: [...BROWSING, ...DEPLOYING],
  admin: [...BROWSING, ...QUERYING, ...DEPLOYING, "GET/v1/tokens", "POST/v1/tokens", "DELETE/v1/tokens/*"],
};

const covers = (pattern: string, call: string) =>
  pattern.endsWith("*") ? call.startsWith(pattern.slice(0, -1)) : call === pattern;

/** The least roles, any of which may use the route. One that no list has is an admin's. */
export function rolesFor({ method, path }: { method: string; path: string }): Role[] {
  const roles = (["query", "deploy"] as const).filter((role) =>
    CALLS[role].some((each) => covers(each, method + path)),
  );
  return roles.length > 0 ? roles : ["admin"];
}

export function requireRole(caller: Caller, roles: readonly Role[], subject: string): void {
  if (roles.some((role) => hasRole(caller, role))) return;
  const held = caller.roles.join(" and ") || "none";
  throw new Problem(403, "forbidden", `${subject} needs the role ${roles.join(" or ")}, and the caller has ${held}.`);
}
