import type { Command } from "commander";
import type { VernierClient } from "../../client/client.ts";
import type { ProjectFile, QueryRequest } from "../../client/types.ts";
import type { SavedQuery } from "../../model/definitions.ts";
import { isNumeric } from "../../sql/types.ts";
import { type Columns, formatOf, type OutputFlags, withOutputOptions, writeList } from "../output/destination.ts";
import { PAGE_SIZE, waitingIn, writeResult } from "../output/results.ts";
import type { Session } from "../session.ts";
import { type Needs, type TargetFlags, withTargetOptions } from "../targets/target.ts";
import { withClient } from "../targets/with-client.ts";
import { names, repeated } from "../values.ts";

interface ListFlags extends TargetFlags, OutputFlags, Pick<QueryRequest, "where" | "startTime" | "endTime"> {
  search?: string;
  metrics: string[];
  dimension: string;
  all?: boolean;
}

type Items<Item> = Promise<Item[]> | AsyncIterable<Item>;

const CURRENT: Needs = { current: true };
const KEPT: Needs = { current: true, state: "kept" };

const flowing = (text: string | undefined) => text?.trim().replace(/\s+/g, " ");

export function addList(program: Command, session: Session): void {
  const { signal } = session;
  const list = program.command("list").description("List metrics, dimensions and more");
  const ofMetrics = (command: Command) => command.requiredOption("--metrics <a,b>", "the metrics", names);
  const withHidden = (command: Command) => command.option("--all", "in a table, show the hidden ones too");

  function listing<Item extends object>(
    command: Command,
    itemsOf: (client: VernierClient, flags: ListFlags) => Items<Item>,
    columns: Columns<Item>,
    needs: Needs = { ...CURRENT, tablesOptional: true },
  ): void {
    withTargetOptions(withOutputOptions(command)).action((flags: ListFlags) =>
      withClient(session, flags, needs, async (client) => {
        const showsHidden = flags.all || formatOf(flags) !== "table";
        const items: Item[] = [];
        for await (const item of await itemsOf(client, flags))
          if (showsHidden || !("hidden" in item && item.hidden)) items.push(item);
        await writeList(session, flags, items, columns);
      }),
    );
  }

  listing(
    withHidden(
      list.command("metrics").description("All metrics").option("--search <words>", "only those with all these words"),
    ),
    (client, { search }) => client.metrics({ search, pageSize: PAGE_SIZE }, { signal }),
    {
      name: ({ name }) => name,
      type: ({ type }) => type,
      status: ({ status }) => status,
      description: ({ name, reason, description, label }) =>
        flowing(reason ?? description ?? (label === name ? undefined : label)),
    },
  );
  listing(
    withHidden(ofMetrics(list.command("dimensions").description("What some metrics can all be grouped by"))),
    (client, { metrics }) => client.dimensions(metrics, { signal }),
    {
      name: ({ name }) => name,
      kind: ({ kind }) => kind,
      type: ({ type }) => type,
      grains: ({ grains }) => grains?.join(","),
      description: ({ description }) => flowing(description),
    },
  );
  listing(
    ofMetrics(list.command("entities").description("The entities that some metrics share")),
    async (client, { metrics }) =>
      (await client.dimensions(metrics, { signal })).filter(({ kind }) => kind === "entity"),
    { name: ({ name }) => name, type: ({ type }) => type, description: ({ description }) => flowing(description) },
  );
  addDimensionValues(list, session);
  listing(
    list.command("saved-queries").description("The saved queries; at a server, it needs the role deploy"),
    (client) => savedQueries(client, signal),
    {
      name: ({ name }) => name,
      metrics: ({ metrics }) => metrics.join(","),
      group_by: ({ groupBy }) => groupBy.join(","),
      description: ({ description }) => flowing(description),
    },
  );
  listing(
    list.command("tests").description("The metric tests, with their latest results"),
    async (client) => (await client.tests({}, { signal })).tests,
    {
      name: ({ name }) => name,
      metrics: ({ metrics }) => metrics.join(","),
      state: ({ state }) => state,
      at: ({ at }) => at,
    },
  );
  listing(
    list.command("projects").description("The projects in the catalog"),
    (client) => client.projects({ signal }),
    { name: ({ name }) => name, files: ({ fileCount }) => fileCount },
    KEPT,
  );
  listing(
    list.command("versions").description("Who changed the catalog and when, newest first"),
    (client) => client.versions({}, { signal }),
    {
      version: ({ version }) => version,
      at: ({ at }) => at,
      actor: ({ actor }) => actor,
      action: ({ action }) => action,
      project: ({ project }) => project,
      changes: ({ changeCount }) => changeCount,
    },
    KEPT,
  );
  listing(
    list.command("functions").description("The SQL functions that definitions and requests may call"),
    (client) => client.functions({ signal }),
    {
      name: ({ name }) => name,
      parameters: ({ parameters }) => parameters.join(", "),
      description: ({ description }) => description,
    },
  );
}

function addDimensionValues(list: Command, session: Session): void {
  const command = list
    .command("dimension-values")
    .description("The values of a dimension")
    .requiredOption("--dimension <name>", "the dimension")
    .option("--metrics <a,b>", "only the values that these metrics have rows for", names)
    .option("--where <sql>", "a predicate; may be repeated", repeated)
    .option("--start-time <time>", "with --metrics: the first date or time, included")
    .option("--end-time <time>", "with --metrics: the last date or time, included");
  withTargetOptions(withOutputOptions(command)).action((flags: ListFlags) => {
    const { metrics, dimension, where, startTime, endTime } = flags;
    const request = { metrics, groupBy: [dimension], where, startTime, endTime, pageSize: PAGE_SIZE };
    return withClient(session, flags, CURRENT, (client) =>
      writeResult(session, flags, client.query(request, waitingIn(session)), ({ columns, rows }) => ({
        headings: columns.slice(0, 1).map(({ name, type }) => ({ name, isNumeric: isNumeric(type) })),
        rows: rows.map((row) => row.slice(0, 1)),
        shown: rows.map(([value]) => [String(value ?? "∅")]),
      })),
    );
  });
}

/** The API has no list of them, so they are read from the files as they were deployed. */
async function* savedQueries(
  client: VernierClient,
  signal: AbortSignal,
): AsyncGenerator<SavedQuery & { project: string }> {
  const { readProject } = await import("../../formats/read-project.ts");
  for (const { name: project } of await client.projects({ signal })) {
    const files: ProjectFile[] = [];
    for await (const file of client.files(project, { signal })) files.push(file);
    for (const draft of readProject(files).drafts)
      if (draft.kind === "savedQuery" && draft.definition) yield { ...draft.definition, project };
  }
}
