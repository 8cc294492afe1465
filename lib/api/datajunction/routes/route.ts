import * as z from "zod";
import type { QueryService } from "../../../service/queries/queries.ts";
import type { Method, RouteInput } from "../../rest/route.ts";
import type { DataRequests } from "../data.ts";
import type { NodeChanges } from "../nodes/changes.ts";
import type { GraphLoader } from "../nodes/graph-loader.ts";
import type { Pushes } from "../pushes.ts";

export interface DataJunctionService {
  /** A route is given the graph as its caller may see it. */
  graphs: Pick<GraphLoader, "current">;
  changes: NodeChanges;
  pushes: Pushes;
  queries: QueryService;
  data: DataRequests;
}

export interface Route<Path extends string = string, Query = unknown, Body = unknown> {
  readonly method: Method | "PATCH";
  /** Without its last slash. It is served with one too. */
  readonly path: Path;
  /** Default: 200. */
  readonly status?: number;

  /** Each parameter comes as a list. Without it, the route takes none. */
  readonly query?: z.ZodType<Query>;
  /** It comes without its nulls, which to DataJunction mean "not given". */
  readonly body?: z.ZodType<Body>;
  /** The name of a file that a multipart form may bring, in place of a body. */
  readonly upload?: string;
  /** Bytes are sent as a ZIP file, and anything else as JSON. */
  handle(
    service: DataJunctionService,
    input: RouteInput<ParamsOf<Path>, Query, Body> & { upload?: Uint8Array },
  ): Promise<object>;
}

type NamesIn<Path> = Path extends `${string}{${infer Name}}${infer Rest}` ? Name | NamesIn<Rest> : never;
type ParamsOf<Path> = Record<NamesIn<Path>, string>;

/** Declares a route, with its input types inferred from its path and schemas. */
export const route = <const Path extends string, Query, Body>(declared: Route<Path, Query, Body>): Route =>
  declared as Route;

/** The JavaScript client spells out what it has no value for. */
const isGiven = (value: string) => !["", "undefined", "null"].includes(value);

/** A query parameter that is repeated for each of its values. */
export const many = z
  .array(z.string())
  .default([])
  .transform((values) => values.filter((value) => value.trim() !== ""));

/** A query parameter with one value at most. */
export const one = <T>(schema: z.ZodType<T>): z.ZodType<T> =>
  z.preprocess((values: string[] | undefined) => {
    const given = values?.filter(isGiven) ?? [];
    return given.length > 1 ? given : given[0];
  }, schema);

/** A query parameter that changes no answer here. */
export const passedOver = z.unknown().optional();
