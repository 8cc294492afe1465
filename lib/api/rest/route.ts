import type * as z from "zod";
import type { Caller } from "../../model/callers.ts";

export type Method = "GET" | "POST" | "PUT" | "DELETE";

export interface RouteInput<Params, Query, Body> {
  params: Params;
  query: Query;
  body: Body;
  caller: Caller;
  /** The caller, as the history should name them. */
  actor: string;
}

/** One operation of the API. Its schemas both check requests and document them. */
export interface Route<Service, Params = never, Query = never, Body = never> {
  readonly id: string;
  readonly method: Method;
  readonly path: string;
  readonly summary: string;
  /** Default: 200. */
  readonly status?: 200 | 202;
  /** Whether it answers the same with 202 while its `state` is `running`. */
  readonly mayWait?: boolean;
  readonly params?: z.ZodType<Params>;
  /** Without it, the route takes no query parameters. */
  readonly query?: z.ZodType<Query>;
  readonly body?: z.ZodType<Body>;
  /** What it answers with 200. The query function's routes leave it to `RESPONSES`, which they need not load. */
  readonly response?: z.ZodType;
  handle(service: Service, input: RouteInput<Params, Query, Body>): Promise<object>;
}

export type AnyRoute<Service> = Route<Service, unknown, unknown, unknown>;

/** Gives a function that declares routes of one service, with their input types inferred from their schemas. */
export function routesOf<Service>(): <Params, Query, Body>(
  route: Route<Service, Params, Query, Body>,
) => AnyRoute<Service> {
  return (route) => route;
}

export function matchesPath(template: string, path: string): boolean {
  return new RegExp(`^${template.replace(/\{\w+\}/g, "[^/]+")}/?$`).test(path);
}
