import { isUtf8 } from "node:buffer";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Command } from "commander";
import type { AdHocMetric, FieldFilter, Promotable, Promotion } from "../../client/types.ts";
import { Failure, usageFailure } from "../failures.ts";
import { shownPath } from "../folders.ts";
import { json, oneLine } from "../output/text.ts";
import type { Session } from "../session.ts";
import { projectFolder } from "../sources.ts";
import { type TargetFlags, withTargetOptions } from "../targets/target.ts";
import { withClient } from "../targets/with-client.ts";
import { jsonObjects, number } from "../values.ts";

interface PromoteFlags extends TargetFlags, Partial<Omit<AdHocMetric, "name" | "type" | "filters" | "display">> {
  formula?: string;
  expression?: string;
  definition?: object[];
  filter?: FieldFilter[];
  displayFormat?: string;
  write?: boolean;
  json?: boolean;
}

export function addPromote(program: Command, session: Session): void {
  const command = program
    .command("promote")
    .description("Write an ad-hoc metric or dimension into a file, as a diff or in place")
    .argument("<name>", "its name, within its model if it has one")
    .option("--dimension <id>", "the column to aggregate, such as orders_amount")
    .option("--aggregate <name>", "such as sum, average, count_distinct or percentile")
    .option("--percentile <number>", "from 0 to 100", number)
    .option("--filter <json>", '{"field", "operator", "values"}; may be repeated', jsonObjects)
    .option("--formula <sql>", "in place of those: a formula over metrics")
    .option("--expression <sql>", "or a dimension, as an expression over those of one dataset")
    .option("--definition <json>", "or any entry of adHocMetrics", jsonObjects)
    .option("--label <text>", "what people see")
    .option("--description <text>", "what it means")
    .option("--display-format <format>", "a spreadsheet pattern, or a name such as usd")
    .option("--write", "edit the project's file, and print no diff")
    .option("--json", "print the API's answer");
  withTargetOptions(command).action(async (name: string, flags: PromoteFlags) => {
    const { terminal, signal } = session;
    const { label, description, displayFormat: format } = flags;
    const metric = {
      label,
      description,
      ...meaningOf(flags),
      name,
      ...(format && { display: { format } }),
    } as Promotable;
    const promotion = await withClient(session, flags, { current: true, files: flags.write }, (client) =>
      client.promote(metric, { signal }),
    );
    for (const warning of promotion.warnings) terminal.note(`warning: ${oneLine(warning)}`);
    const report = flags.write ? `${oneLine(await applied(session, flags, promotion))}\n` : promotion.diff;
    await terminal.print(flags.json ? `${json(promotion, 2)}\n` : report);
  });
}

function meaningOf({ dimension, aggregate, percentile, filter: filters, ...flags }: PromoteFlags): object {
  const isAggregation = [dimension, aggregate, percentile, filters].some((flag) => flag !== undefined);
  const [meaning, ...others] = [
    ...(isAggregation ? [{ dimension, aggregate, percentile, filters }] : []),
    ...(flags.formula === undefined ? [] : [{ type: "derived", sql: flags.formula }]),
    ...(flags.expression === undefined ? [] : [{ type: "dimension", sql: flags.expression }]),
    ...(flags.definition ?? []),
  ];
  if (meaning && others.length === 0 && (!isAggregation || (dimension && aggregate))) return meaning;
  throw usageFailure("Give --dimension with --aggregate, or one of --formula, --expression and --definition.");
}

/** The diff, and not the content: the file may have been edited since it was deployed. */
async function applied(session: Session, flags: PromoteFlags, { metric, path, diff }: Promotion): Promise<string> {
  const [project, { applyPatch }] = await Promise.all([projectFolder(session, flags), import("diff")]);
  const file = join(project.definitions, path);
  const shown = shownPath(session.cwd, file);
  const isNew = diff.startsWith("--- /dev/null");
  if (path.split(/[\\/]/).includes("..") || !(isNew || existsSync(file)))
    throw new Failure(`The project has no file ${shown}.`);
  if (isNew && existsSync(file)) throw new Failure(`${shown} is not deployed, but exists, so it was left alone.`);
  const bytes = isNew ? Buffer.alloc(0) : readFileSync(file);
  const edited = isUtf8(bytes) && applyPatch(bytes.toString(), diff);
  if (edited === false) throw new Failure(`${shown} differs too much from what is deployed, so it was left alone.`);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, edited);
  return `Added ${metric} to ${shown}.`;
}
