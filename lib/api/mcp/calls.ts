import * as z from "zod";

import { zoneNamed } from "../../base/wall-clock.ts";
import type { Caller } from "../../model/callers.ts";
import { find } from "../../model/catalog.ts";
import { type MetricRequest, metricRequest } from "../../model/request.ts";
import { Problem } from "../../service/problem.ts";
import type { QueryAnswer } from "../../service/queries/answers.ts";
import type { QueryService } from "../../service/queries/queries.ts";
import { checked } from "../rest/request-input.ts";
import { Browser } from "./browse.ts";
import { type InputOf, PAGE_ROWS, TOOLS, type ToolName } from "./definitions.ts";
import { csv, rangeInWords } from "./text.ts";

const RUN = { pageSize: PAGE_ROWS, waitSeconds: 20, useCubes: true, useCache: true };

/** Where a result goes on, and what each of its pages says of it. The caller keeps it, so the server keeps nothing. */
const cursor = z.object({
  id: z.string(),
  pageToken: z.string().optional(),
  rowsBefore: z.int().min(0),
  limit: z.int().optional(),
  time: z.string().optional(),
  zone: z.string(),
  isFiltered: z.boolean(),
});
type Cursor = z.output<typeof cursor>;

/** The tools, for one caller. Each is a request like any other, under the caller's policies and caps. */
export class ToolCalls {
  constructor(
    private readonly queries: QueryService,
    private readonly caller: Caller,
  ) {}

  call(name: ToolName, given: object): Promise<string> {
    const input = <Name extends ToolName>(tool: Name) =>
      checked(TOOLS[tool].input as z.ZodType, given, "field") as InputOf<Name>;
    switch (name) {
      case "search":
        return this.browsing((browser) => browser.search(input(name)));
      case "describe_metrics":
        return this.browsing((browser) => browser.describe(input(name)));
      case "dimension_values":
        return this.query(valuesRequest(input(name)));
      case "query":
        return this.query(requestOf(input(name)));
      case "get_result":
        return this.more(cursorIn(input(name).cursor));
      case "drill_down":
        return this.drill(input(name));
      case "compile_sql":
        return this.queries.compile(this.caller, requestOf(input(name)), RUN).then(({ sql }) => sql);
    }
  }

  private async browsing(work: (browser: Browser) => string): Promise<string> {
    const { text } = await this.queries.compose(this.caller, ({ snapshot }) =>
      snapshot.read((catalog) => ({ text: work(new Browser(catalog, this.caller)) })),
    );
    return text;
  }

  private async query(request: MetricRequest): Promise<string> {
    return this.first(request, await this.queries.submit(this.caller, request, RUN));
  }

  private async drill(request: InputOf<"drill_down">): Promise<string> {
    return this.first({ ...request, metrics: [request.metric] }, await this.queries.drill(this.caller, request, RUN));
  }

  private async first(request: MetricRequest, answer: QueryAnswer): Promise<string> {
    const { savedQuery, where = [], timeZone = "UTC" } = request;
    const { time, saved } = await this.queries.compose(this.caller, ({ snapshot }) =>
      snapshot.read((catalog) => {
        const saved = savedQuery === undefined ? undefined : find(catalog, "savedQuery", savedQuery)?.definition;
        return { saved, time: new Browser(catalog, this.caller).timesOf(saved?.metrics ?? request.metrics ?? []) };
      }),
    );
    const [limit, isFiltered] = [request.limit ?? saved?.limit, where.length > 0 || saved?.where !== undefined];
    return page(answer, {
      id: answer.id,
      rowsBefore: 0,
      limit,
      time,
      zone: zoneNamed(timeZone) ?? timeZone,
      isFiltered,
    });
  }

  private async more(from: Cursor): Promise<string> {
    return page(await this.queries.fetch(this.caller, from.id, { ...from, waitSeconds: RUN.waitSeconds }), from);
  }
}

function requestOf({ compareTo, ...request }: InputOf<"query">): MetricRequest {
  return checked(
    metricRequest,
    { ...request, compare: compareTo === undefined ? undefined : { offset: compareTo } },
    "field",
  );
}

function valuesRequest({ dimension, metric, contains, limit }: InputOf<"dimension_values">): MetricRequest {
  const filters = contains
    ? [{ field: dimension, operator: "include" as const, values: [contains], caseSensitive: false }]
    : [];
  return { groupBy: [dimension], filters, limit, ...(metric && { metrics: [metric], orderBy: [`-${metric}`] }) };
}

const cursorText = (at: Cursor) => Buffer.from(JSON.stringify(at)).toString("base64url");

function cursorIn(text: string): Cursor {
  try {
    return cursor.parse(JSON.parse(Buffer.from(text, "base64url").toString()));
  } catch {
    throw new Problem(400, "invalid_page_token", "This is no cursor that an answer gave. Pass it back unchanged.");
  }
}

function page(answer: QueryAnswer, at: Cursor): string {
  if (answer.state !== "succeeded")
    return `The query is still running. Call get_result with the cursor ${cursorText(at)}`;
  const { columns, rows, nextPageToken, timeRange, notices, stats } = answer;
  const { rowsBefore, limit, time, zone, isFiltered } = at;
  const last = rowsBefore + rows.length;
  const range =
    timeRange && `Range: ${rangeInWords(timeRange)}${isFiltered ? ", and within that the conditions" : ""}.`;
  const ending =
    nextPageToken !== undefined
      ? `The rows are cut: these are ${rowsBefore + 1} to ${last}. For more, call get_result with the cursor ${cursorText({ ...at, pageToken: nextPageToken, rowsBefore: last })}`
      : limit !== undefined && last >= limit
        ? `${last} rows. The limit of ${limit} was reached, so rows may be cut.`
        : `${last} rows in all.`;
  return [
    [time && `Time dimension: ${time}.`, `Zone: ${zone}.`, range].filter(Boolean).join(" "),
    ...notices.map(({ message }) => message),
    ...(stats.cubeAsOf ? [`From the cube ${stats.cube}, with data as of ${stats.cubeAsOf}.`] : []),
    csv(
      columns.map(({ name }) => name),
      rows,
    ),
    ending,
  ].join("\n");
}
