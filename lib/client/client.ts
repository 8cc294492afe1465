import { type Paths, Result } from "./result.ts";
import { rolesByTrial } from "./roles.ts";
import { type ToolAnswer, type ToolReply, toolAnswer, toolCall } from "./tools.ts";
import { type Call, type ClientOptions, Transport } from "./transport.ts";
import type * as Api from "./types.ts";
import type { Answer, CallOptions, WaitOptions } from "./types.ts";
import { pause } from "./waiting.ts";

const QUERIES: Paths = { submit: "/v1/queries", follow: "/v1/queries" };
const DRILL_DOWNS: Paths = { submit: "/v1/drilldowns", follow: "/v1/queries" };
const ANALYSES: Paths = { submit: "/v1/experiments/analyses", follow: "/v1/experiments/analyses" };

const FIRST_PAUSE_MS = 50;
const LONGEST_PAUSE_MS = 2000;

/** Writes a path in which each value is one segment, whatever characters it has. */
function path(parts: TemplateStringsArray, ...values: (string | number)[]): string {
  // URLs resolve these away, even when they are escaped.
  const unfit = values.find((value) => /^\.{0,2}$/.test(String(value)));
  if (unfit !== undefined) throw new TypeError(`"${unfit}" is not a name.`);
  return String.raw(parts, ...values.map(encodeURIComponent));
}

/** All of Vernier's API. It does the waiting and the paging. */
export class VernierClient {
  private readonly transport: Transport;

  constructor(options: ClientOptions) {
    this.transport = new Transport(options);
  }

  query(request: Api.QueryRequest, options: WaitOptions<Api.PendingQuery> = {}): Result {
    return new Result(this.transport, QUERIES, request, options);
  }

  /** The rows behind one cell of a request's result. */
  drillDown(request: Api.DrillRequest, options: WaitOptions<Api.PendingQuery> = {}): Result {
    return new Result(this.transport, DRILL_DOWNS, request, options);
  }

  analyze(request: Api.AnalysisRequest, options: WaitOptions<Api.PendingQuery> = {}): Result {
    return new Result(this.transport, ANALYSES, request, options);
  }

  /** A row for each table whose partitions are declared, which says how well its data obeys that. */
  checkPartitions(request: Api.PartitionCheckRequest = {}, options: WaitOptions<Api.PendingQuery> = {}): Result {
    return new Result(this.transport, { ...QUERIES, submit: "/v1/partition-checks" }, request, options);
  }

  /** A link, good for a minute, to the whole result of a query on Athena. The id is that of its first page. */
  download(queryId: string, options?: CallOptions): Promise<Api.Download> {
    return this.get(path`/v1/queries/${queryId}/download`, options);
  }

  /** Compiles a request, and runs nothing. */
  sql(request: Api.SqlRequest, options?: CallOptions): Promise<Answer<"compileSql">> {
    return this.send({ method: "POST", path: "/v1/sql", body: request }, options);
  }

  /** Calls one of the tools that assistants have by MCP. */
  async callTool(name: string, input: object, options?: CallOptions): Promise<ToolAnswer> {
    return toolAnswer(await this.send<ToolReply>(toolCall(name, input), options));
  }

  /** What all these metrics can be grouped by. */
  async dimensions(metrics: readonly string[], options?: CallOptions): Promise<Api.Dimension[]> {
    return (await this.get<Answer<"listDimensions">>("/v1/dimensions", options, { metrics })).dimensions;
  }

  async *metrics(
    query: { search?: string; pageSize?: number } = {},
    options?: CallOptions,
  ): AsyncGenerator<Api.MetricSummary, void> {
    for await (const page of this.paged<Answer<"listMetrics">>("/v1/metrics", options, query)) yield* page.metrics;
  }

  metric(name: string, options?: CallOptions): Promise<Answer<"getMetric">> {
    return this.get(path`/v1/metrics/${name}`, options);
  }

  /** Defines or replaces a metric that no project's files define. */
  putMetric(
    definition: Api.MetricDefinition,
    settings: Api.DeploySettings = {},
    options?: CallOptions,
  ): Promise<Api.Deployment> {
    return this.change("PUT", path`/v1/metrics/${definition.name}`, { definition, ...settings }, options);
  }

  deleteMetric(name: string, settings: Api.ChangeSettings = {}, options?: CallOptions): Promise<Api.Deployment> {
    return this.change("DELETE", path`/v1/metrics/${name}`, settings, options);
  }

  async projects(options?: CallOptions): Promise<Answer<"listProjects">["projects"]> {
    return (await this.get<Answer<"listProjects">>("/v1/projects", options)).projects;
  }

  /** A project's files as they were deployed. */
  async *files(project: string, options?: CallOptions): AsyncGenerator<Api.ProjectFile, void> {
    for await (const page of this.paged<Answer<"getProject">>(path`/v1/projects/${project}`, options))
      yield* page.files;
  }

  /** Replaces a project, all or nothing. */
  deploy(
    project: string,
    files: readonly Api.ProjectFile[],
    settings: Api.DeploySettings = {},
    options?: CallOptions,
  ): Promise<Api.Deployment> {
    return this.change("PUT", path`/v1/projects/${project}`, { files, ...settings }, options);
  }

  /** A dry run that also shows how the numbers would move. */
  compare(
    project: string,
    files: readonly Api.ProjectFile[],
    { allowInvalid, ...compare }: Api.CompareSettings = {},
    options?: WaitOptions<Api.Deployment>,
  ): Promise<Api.Deployment> {
    const ask = (id?: number) => {
      const body = { files, allowInvalid, dryRun: true, compare: { ...compare, id } };
      return this.change("PUT", path`/v1/projects/${project}`, body, options);
    };
    return until(ask(), ({ comparison }) => comparison?.state === "running" && (() => ask(comparison.id)), options);
  }

  deleteProject(project: string, settings: Api.ChangeSettings = {}, options?: CallOptions): Promise<Api.Deployment> {
    return this.change("DELETE", path`/v1/projects/${project}`, settings, options);
  }

  /** The catalog's history, newest first. */
  async *versions(query: { pageSize?: number } = {}, options?: CallOptions): AsyncGenerator<Api.Version, void> {
    for await (const page of this.paged<Answer<"listVersions">>("/v1/versions", options, query)) yield* page.versions;
  }

  /** Makes an earlier catalog the next version. */
  restore(version: number, settings: Api.ChangeSettings = {}, options?: CallOptions): Promise<Api.Deployment> {
    return this.change("POST", path`/v1/versions/${version}/restore`, settings, options);
  }

  /** Writes an ad-hoc metric into its dbt file. Nothing is deployed. */
  promote(metric: Api.Promotable, options?: CallOptions): Promise<Api.Promotion> {
    return this.send({ method: "POST", path: "/v1/promotions", body: metric }, options);
  }

  async cubes(options?: CallOptions): Promise<Api.Cube[]> {
    return (await this.get<Answer<"listCubes">>("/v1/cubes", options)).cubes;
  }

  cube(name: string, options?: CallOptions): Promise<Api.Cube> {
    return this.get(path`/v1/cubes/${name}`, options);
  }

  /** Asks for a build, and does not wait for it. */
  startBuild(cube: string, settings: Api.BuildSettings = {}, options?: CallOptions): Promise<Api.Cube> {
    return this.send({ method: "POST", path: path`/v1/cubes/${cube}/builds`, body: settings }, options);
  }

  /** Gives the cube when its build has ended, as `ready` or `failed`. An abort ends only the waiting. */
  buildCube(cube: string, settings: Api.BuildSettings = {}, options?: WaitOptions<Api.Cube>): Promise<Api.Cube> {
    const again = () => this.cube(cube, options);
    return until(this.startBuild(cube, settings, options), ({ state }) => state === "building" && again, options);
  }

  suggestCubes(query: { days?: number } = {}, options?: CallOptions): Promise<Answer<"suggestCubes">> {
    return this.get("/v1/cube-suggestions", options, query);
  }

  /** The latest results of the metric tests. */
  tests(choice: Api.TestChoice = {}, options?: CallOptions): Promise<Api.TestResults> {
    return this.get("/v1/tests", options, choice);
  }

  /** Runs metric tests to their end. */
  runTests(choice: Api.TestChoice = {}, options?: WaitOptions<Api.TestResults>): Promise<Api.TestResults> {
    const body = { ...choice, waitSeconds: 1 };
    const first = this.send<Api.TestResults>({ method: "POST", path: "/v1/tests/runs", body }, options);
    const again = ({ tests, metrics }: Api.TestChoice, since?: string) =>
      this.get<Api.TestResults>("/v1/tests", options, { tests: listed(tests), metrics: listed(metrics), since });
    return until(first, ({ state, since }) => state === "running" && (() => again(choice, since)), options);
  }

  /** Tries the engine, the cubes' location, and the tables of these files or else of the catalog. */
  diagnose(files?: readonly Api.ProjectFile[], options?: WaitOptions<Api.Diagnosis>): Promise<Api.Diagnosis> {
    const ask = (id?: number) =>
      this.send<Api.Diagnosis>({ method: "POST", path: "/v1/diagnoses", body: { files, id } }, options);
    return until(ask(), ({ state, id }) => state === "running" && (() => ask(id)), options);
  }

  async me(options?: CallOptions): Promise<Api.Caller> {
    const caller = await this.get<Api.Caller>("/v1/me", options);
    if (caller.rolesDecidedBy !== "iam") return caller;
    return { ...caller, roles: await rolesByTrial((route) => this.get(route, options)) };
  }

  /** The answer is the only place where the token is shown. */
  createToken(request: Api.TokenRequest, options?: CallOptions): Promise<Api.TokenSummary & { token: string }> {
    return this.send({ method: "POST", path: "/v1/tokens", body: request, isOnceOnly: true }, options);
  }

  async tokens(options?: CallOptions): Promise<Api.TokenSummary[]> {
    return (await this.get<{ tokens: Api.TokenSummary[] }>("/v1/tokens", options)).tokens;
  }

  async revokeToken(id: string, options?: CallOptions): Promise<void> {
    await this.send({ method: "DELETE", path: path`/v1/tokens/${id}` }, options);
  }

  async functions(options?: CallOptions): Promise<Answer<"listFunctions">["functions"]> {
    return (await this.get<Answer<"listFunctions">>("/v1/functions", options)).functions;
  }

  health(options?: CallOptions): Promise<Answer<"getHealth">> {
    return this.get("/v1/health", options);
  }

  openApi(options?: CallOptions): Promise<Answer<"getOpenApi">> {
    return this.get("/v1/openapi.json", options);
  }

  private async send<T>(call: Call, { signal }: CallOptions = {}): Promise<T> {
    return this.transport.send({ ...call, signal });
  }

  private get<T>(path: string, options?: CallOptions, query?: object): Promise<T> {
    return this.send({ method: "GET", path, query }, options);
  }

  private async *paged<T extends { nextPageToken?: string }>(
    path: string,
    options?: CallOptions,
    query?: object,
  ): AsyncGenerator<T> {
    let pageToken: string | undefined;
    do {
      const page: T = await this.get(path, options, { ...query, pageToken });
      yield page;
      pageToken = page.nextPageToken;
    } while (pageToken !== undefined);
  }

  private change<Fields extends Api.ChangeSettings>(
    method: Call["method"],
    path: string,
    fields: Fields,
    options?: CallOptions,
  ): Promise<Api.Deployment> {
    const isOnceOnly = !fields.dryRun && (method === "DELETE" || fields.expectedVersion !== undefined);
    return this.send({ method, path, isOnceOnly, [method === "DELETE" ? "query" : "body"]: fields }, options);
  }
}

/** A query string cannot say that a list is empty. */
const listed = (names?: string[]) => (names?.length ? names : undefined);

/** Asks again, with growing pauses, for as long as `nextOf` gives a way to. */
async function until<State>(
  first: Promise<State>,
  nextOf: (state: State) => (() => Promise<State>) | false,
  { signal, onProgress }: WaitOptions<State> = {},
): Promise<State> {
  let state = await first;
  for (let waitMs = FIRST_PAUSE_MS; ; waitMs = Math.min(1.5 * waitMs, LONGEST_PAUSE_MS)) {
    const next = nextOf(state);
    if (!next) return state;
    onProgress?.(state);
    await pause(waitMs, signal);
    state = await next();
  }
}
