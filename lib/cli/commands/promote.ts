import { isUtf8 } from "node:buffer";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import type { AdHocMetric, FieldFilter, Promotion } from "../../client/types.ts";
import { Failure } from "../failures.ts";
import { shownPath } from "../folders.ts";
import { json, oneLine } from "../output/text.ts";
import type { Session } from "../session.ts";
import { projectFolder } from "../sources.ts";
import { type TargetFlags, withTargetOptions } from "../targets/target.ts";
import { withClient } from "../targets/with-client.ts";
import { jsonObjects, number } from "../values.ts";

interface PromoteFlags extends TargetFlags, Omit<AdHocMetric, "name" | "filters" | "display"> {
  filter?: FieldFilter[];
  displayFormat?: string;
  write?: boolean;
  json?: boolean;
}

export function addPromote(program: Command, session: Session): void {
  const command = program
    .command("promote")
    .description("Write an ad-hoc metric into its dbt file, as a diff or in place")
    .argument("<name>", "the new metric's name within its model")
    .requiredOption("--dimension <id>", "the column to aggregate, such as orders_amount")
    .requiredOption("--aggregate <name>", "such as sum, average, count_distinct or percentile")
    .option("--percentile <number>", "from 0 to 100", number)
    .option("--filter <json>", '{"field", "operator", "values"}; may be repeated', jsonObjects)
    .option("--label <text>", "what people see")
    .option("--description <text>", "what it means")
    .option("--display-format <format>", "a spreadsheet pattern, or a name such as usd")
    .option("--write", "edit the project's file, and print no diff")
    .option("--json", "print the API's answer");
  withTargetOptions(command).action(async (name: string, flags: PromoteFlags) => {
    const { terminal, signal } = session;
    const { dimension, aggregate, percentile, filter: filters, label, description, displayFormat: format } = flags;
    const metric = {
      name,
      dimension,
      aggregate,
      percentile,
      filters,
      label,
      description,
      ...(format && { display: { format } }),
    };
    const promotion = await withClient(session, flags, { current: true, files: flags.write }, (client) =>
      client.promote(metric, { signal }),
    );
    for (const warning of promotion.warnings) terminal.note(`warning: ${oneLine(warning)}`);
    const report = flags.write ? `${oneLine(await applied(session, flags, promotion))}\n` : promotion.diff;
    await terminal.print(flags.json ? `${json(promotion, 2)}\n` : report);
  });
}

/** The diff, and not the content: the file may have been edited since it was deployed. */
async function applied(session: Session, flags: PromoteFlags, { metric, path, diff }: Promotion): Promise<string> {
  const [project, { applyPatch }] = await Promise.all([projectFolder(session, flags), import("diff")]);
  const file = join(project.definitions, path);
  const shown = shownPath(session.cwd, file);
  if (path.split(/[\\/]/).includes("..") || !existsSync(file)) throw new Failure(`The project has no file ${shown}.`);
  const bytes = readFileSync(file);
  const edited = isUtf8(bytes) && applyPatch(bytes.toString(), diff);
  if (edited === false) throw new Failure(`${shown} differs too much from what is deployed, so it was left alone.`);
  writeFileSync(file, edited);
  return `Added ${metric} to ${shown}.`;
}
