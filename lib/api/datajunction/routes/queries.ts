import * as z from "zod";
import type { Caller } from "../../../model/callers.ts";
import { whyInvalid } from "../../../model/catalog.ts";
import { type MetricRequest, metricRequest } from "../../../model/request.ts";
import { DIALECT_NAMES, type DialectName } from "../../../sql/dialects/names.ts";
import { checked } from "../../rest/request-input.ts";
import { type Question, requestAbout, requestOf } from "../questions.ts";
import { resultColumns } from "../views/columns.ts";
import { dimensionViews } from "../views/dimensions.ts";
import { nodeView } from "../views/nodes.ts";
import { type DataJunctionService, many, one, passedOver, type Route, route } from "./route.ts";

const question = z.strictObject({
  dimensions: many,
  filters: many,
  orderby: many,
  limit: one(z.coerce.number().int().min(0).optional()),
  engine_version: passedOver,
  use_materialized: one(z.stringbool().default(true)),
});

const dialect = one(z.string().toLowerCase().pipe(z.enum(DIALECT_NAMES)).optional());
const forSql = question.extend({ dialect, engine: dialect, engine_name: dialect });
// There is one engine to run it on, and every request is answered as soon as it can be.
const forData = question.extend({ engine: passedOver, engine_name: passedOver, async_: passedOver });
const ofMetrics = { metrics: many, cube: one(z.string().optional()) };

type Asked = Omit<Question, "metrics"> & { metrics?: string[]; cube?: string; use_materialized: boolean };

async function requestFrom({ graphs }: DataJunctionService, asked: Asked, name?: string): Promise<MetricRequest> {
  const question = withFiltersApart({ metrics: [], ...asked });
  if (name !== undefined) {
    const graph = await graphs.current();
    return withinLimits(requestAbout(graph, graph.get(name), question));
  }
  const cube = asked.cube === undefined ? undefined : (await graphs.current()).get(asked.cube, "cube").spec;
  return withinLimits(requestOf({ ...question, filters: [...(cube?.filters ?? []), ...question.filters] }));
}

const withinLimits = (request: MetricRequest) => checked(metricRequest, request, "parameter");

/** The JavaScript client puts no & between its last dimension and its first filter. */
function withFiltersApart(question: Question): Question {
  const [, last, filter] = /^(.*?)filters=(.*)$/s.exec(question.dimensions.at(-1) ?? "") ?? [];
  if (last === undefined || filter === undefined) return question;
  return { ...question, dimensions: question.dimensions.with(-1, last), filters: [filter, ...question.filters] };
}

async function sql(
  service: DataJunctionService,
  caller: Caller,
  asked: Asked & Partial<Record<"dialect" | "engine" | "engine_name", DialectName>>,
  name?: string,
): Promise<object> {
  const request = await requestFrom(service, asked, name);
  const { sql, dialect, columns } = await service.queries.compile(caller, request, {
    dialect: asked.dialect ?? asked.engine_name ?? asked.engine,
    useCubes: asked.use_materialized,
  });
  return { sql, dialect, columns: resultColumns(columns, request) };
}

export const queryRoutes: Route[] = [
  ...["/sql", "/sql/metrics/v3"].map((path) =>
    route({
      method: "GET",
      path,
      query: forSql.extend(ofMetrics),
      handle: (service, { caller, query }) => sql(service, caller, query),
    }),
  ),
  route({
    method: "GET",
    path: "/sql/{name}",
    query: forSql,
    handle: (service, { caller, params, query }) => sql(service, caller, query, params.name),
  }),
  route({
    method: "GET",
    path: "/data",
    query: forData.extend(ofMetrics),
    handle: async (service, { query, caller }) =>
      service.data.answer(await requestFrom(service, query), caller, query.use_materialized),
  }),
  route({
    method: "GET",
    path: "/data/{name}",
    query: forData,
    handle: async (service, { params, query, caller }) =>
      service.data.answer(await requestFrom(service, query, params.name), caller, query.use_materialized),
  }),
  route({
    method: "GET",
    path: "/metrics",
    handle: async ({ graphs }) => (await graphs.current()).ofType("metric").map(({ spec }) => spec.name),
  }),
  route({
    method: "GET",
    path: "/metrics/{name}",
    async handle({ graphs }, { params }) {
      const graph = await graphs.current();
      const node = graph.get(params.name, "metric");
      const dimensions = whyInvalid(node.entry) === undefined ? dimensionViews(graph, [node.spec.name]) : [];
      return { ...nodeView(graph, node), dimensions };
    },
  }),
  route({
    method: "GET",
    path: "/metrics/common/dimensions",
    query: z.strictObject({ metric: many.pipe(z.array(z.string()).min(1, "Name at least one metric")) }),
    handle: async ({ graphs }, { query }) => dimensionViews(await graphs.current(), query.metric),
  }),
];
