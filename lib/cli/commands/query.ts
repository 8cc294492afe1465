import { readFile } from "node:fs/promises";
import { resolve } from "node:path";
import { addAbortSignal } from "node:stream";
import { buffer } from "node:stream/consumers";
import { type Command, Option } from "commander";
import type { DialectName, FieldFilter, Page, QueryRequest } from "../../client/types.ts";
import { DIALECT_NAMES } from "../../sql/dialects/names.ts";
import { usageFailure } from "../failures.ts";
import { formatOf, type OutputFlags, withOutputOptions } from "../output/destination.ts";
import { batchOf, PAGE_SIZE, waitingIn, writeNotices, writeResult } from "../output/results.ts";
import type { Batch } from "../output/rows.ts";
import { json } from "../output/text.ts";
import { type QuestionFlags, questionOf, withQuestionOptions } from "../question-flags.ts";
import type { Session } from "../session.ts";
import { type TargetFlags, withTargetOptions } from "../targets/target.ts";
import { withClient } from "../targets/with-client.ts";
import { jsonObjectIn, jsonObjects, names, repeated, wholeNumber } from "../values.ts";

type Passed =
  "metrics" | "groupBy" | "where" | "orderBy" | "limit" | "startTime" | "endTime" | "timeZone" | "asOf" | "savedQuery";

interface RequestFlags extends TargetFlags, QuestionFlags, Pick<QueryRequest, Passed> {
  order?: string[];
  filter?: FieldFilter[];
  request?: string;
  cubes: boolean;
  dialect?: DialectName;
  plan?: boolean;
  json?: boolean;
  quiet?: boolean;
}

interface QueryFlags extends RequestFlags, OutputFlags {
  explain?: boolean;
  compile?: boolean;
  cache: boolean;
  decimals?: number;
}

function withRequestOptions(command: Command): Command {
  command
    .option("--metrics <a,b>", "what to compute", names)
    .option("--group-by <a,b>", "dimensions, such as metric_time__month", names)
    .option("--where <sql>", "a predicate over dimensions or metrics; may be repeated, and all must hold", repeated)
    .option(
      "--filter <json>",
      'the same as {"field", "operator", "values"}, for values that come from users',
      jsonObjects,
    )
    .option("--order <a,-b>", "requested columns; -name descends", names)
    .option("--order-by <a,-b>", "the same as --order", names)
    .option("--limit <rows>", "at most this many rows", wholeNumber())
    .option("--start-time <time>", "the first date or time, included")
    .option("--end-time <time>", "the last date or time, included")
    .option("--time-zone <zone>", "for buckets and bounds (default: UTC)")
    .option("--as-of <time>", "what CURRENT_DATE and NOW() stand for")
    .option("--saved-query <name>", "supplies the metrics and group-bys")
    .option("--request <file>", "a request of the API as JSON, which the flags add to; - is standard input")
    .option("--no-cubes", "read the sources even where a cube could answer")
    .option("--quiet", "say nothing of where the rows come from");
  return withQuestionOptions(command);
}

export function addQuery(program: Command, session: Session): void {
  const command = withRequestOptions(program.command("query").description("Compute metrics"))
    .option("--no-cache", "reuse no earlier result")
    .option("--decimals <places>", "round the numbers in a table to this many places", wholeNumber(20))
    .option("--explain", "print the SQL, and run nothing")
    .option("--compile", "the same as --explain");
  withTargetOptions(withOutputOptions(command)).action(async (flags: QueryFlags) => {
    if (flags.explain || flags.compile) return printSql(session, { ...flags, json: formatOf(flags) === "json" });
    const request = {
      pageSize: PAGE_SIZE,
      ...(await requestOf(session, flags)),
      ...(!flags.cache && { useCache: false }),
      formatted: formatOf(flags) === "table",
    };
    const { decimals } = flags;
    const toBatch = decimals === undefined || !request.formatted ? batchOf : await rounding(decimals);
    await withClient(session, flags, { current: true }, (client) =>
      writeResult(session, flags, client.query(request, waitingIn(session)), toBatch),
    );
  });
}

export function addSql(program: Command, session: Session): void {
  const command = withRequestOptions(program.command("sql").description("Print a request's SQL, and run nothing"))
    .addOption(new Option("--dialect <name>", "by default the engine's").choices(DIALECT_NAMES))
    .option("--plan", "print how the request is planned, in place of its SQL")
    .option("--json", "also give the columns, and the cubes that were used or passed over");
  withTargetOptions(command).action((flags: RequestFlags) => printSql(session, flags));
}

async function printSql(session: Session, flags: RequestFlags): Promise<void> {
  const { terminal, signal } = session;
  const request = { ...(await requestOf(session, flags)), dialect: flags.dialect, plan: flags.plan };
  const answer = await withClient(session, flags, { current: true, tablesOptional: true }, (client) =>
    client.sql(request, { signal }),
  );
  if (flags.json) return terminal.printLines([json(answer, 2)]);
  await terminal.printLines(answer.plan?.split("\n") ?? [answer.sql]);
  writeNotices(session, answer);
  if (flags.quiet) return;
  if (answer.cube !== null) terminal.aside(`\nIt reads the cube ${answer.cube}, as of ${answer.cubeAsOf}.`);
  for (const { cube, reason } of answer.passedOver) terminal.aside(`The cube ${cube} is passed over: ${reason}`);
}

async function requestOf(session: Session, flags: RequestFlags): Promise<QueryRequest> {
  const {
    metrics,
    groupBy,
    where,
    filter: filters,
    order,
    orderBy,
    limit,
    startTime,
    endTime,
    timeZone,
    asOf,
    savedQuery,
  } = flags;
  const question = questionOf(flags);
  if (!metrics && !groupBy && !question.lists.adHocMetrics && savedQuery === undefined && flags.request === undefined)
    throw usageFailure("Say what to compute, with --metrics, --group-by or --saved-query.");
  const request: Record<string, unknown> =
    flags.request === undefined ? {} : { ...(await requestIn(session, flags.request)) };
  const lists = {
    ...question.lists,
    metrics,
    groupBy,
    where,
    filters,
    orderBy: order && orderBy ? [...order, ...orderBy] : (order ?? orderBy),
  };
  const values = {
    ...question.values,
    limit,
    startTime,
    endTime,
    timeZone,
    asOf,
    savedQuery,
    useCubes: flags.cubes ? undefined : false,
  };
  for (const [key, list] of Object.entries(lists)) if (list) request[key] = [request[key] ?? [], list].flat();
  for (const [key, value] of Object.entries(values)) if (value !== undefined) request[key] = value;
  if (flags.parameter) request.parameters = { ...Object(request.parameters), ...flags.parameter };
  return request;
}

async function requestIn({ stdin, cwd, signal }: Session, file: string): Promise<object> {
  const { textOfFile } = await import("../../formats/text.ts");
  const bytes = await (file === "-" ? buffer(addAbortSignal(signal, stdin)) : readFile(resolve(cwd, file)));
  const request = jsonObjectIn(textOfFile({ path: file, content: bytes.toString("base64"), encoding: "base64" }).text);
  if (!request) throw usageFailure(`${file === "-" ? "Standard input" : file} does not hold a JSON object.`);
  return request;
}

/** Whole numbers stay as they are. */
async function rounding(round: number): Promise<(page: Page) => Batch> {
  const { formatValue } = await import("../../display/format-value.ts");
  return (page) => {
    const columns = page.columns.map(({ type, display }) => ({
      type,
      display: type === "bigint" ? display : { ...display, round },
    }));
    const shown = page.rows.map((row) => columns.map((column, at) => formatValue(row[at] ?? null, column)));
    return { ...batchOf(page), shown };
  };
}
