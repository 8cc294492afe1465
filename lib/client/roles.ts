import { ProblemError } from "./errors.ts";
import type { Role } from "./types.ts";

/** For each role, a route that changes nothing and that no lesser role may call. */
const TRIALS: [Role, string][] = [
  ["query", "/v1/queries/none"],
  ["deploy", "/v1/projects"],
  ["admin", "/v1/tokens"],
];

/** IAM tells a function only that it let this one request in, so a signed caller's roles are found by trying them. */
export async function rolesByTrial(get: (path: string) => Promise<unknown>): Promise<Role[]> {
  const isLetIn = (error: unknown) => {
    if (error instanceof ProblemError && [403, 404].includes(error.status)) return error.status === 404;
    throw error;
  };
  const held = await Promise.all(TRIALS.map(([, path]) => get(path).then(() => true, isLetIn)));
  return TRIALS.filter((_, at) => held[at]).map(([role]) => role);
}
