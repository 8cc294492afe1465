import type { Command } from "commander";
import type { Row } from "../../client/types.ts";
import { counted } from "../../display/counted.ts";
import { EXIT } from "../failures.ts";
import { type OutputFlags, withOutputOptions, writeList } from "../output/destination.ts";
import type { Session } from "../session.ts";
import { type TargetFlags, withTargetOptions } from "../targets/target.ts";
import { withClient } from "../targets/with-client.ts";

export function addPartitions(program: Command, session: Session): void {
  const command = program
    .command("partitions")
    .description("Check the declared partitions against the data, and report how late rows are")
    .argument("[tables...]", "only these")
    .option("--since <date>", "read only the partitions from this day on");
  withTargetOptions(withOutputOptions(command)).action(
    async (chosen: string[], flags: TargetFlags & OutputFlags & { since?: string }) => {
      const request = { tables: chosen.length > 0 ? chosen : undefined, since: flags.since };
      const audits = await withClient(session, flags, { current: true }, (client) =>
        client.checkPartitions(request, { signal: session.signal }).toArray(),
      );
      if (audits.some((audit) => faultsOf(audit).length > 0)) session.exitCode = EXIT.failed;
      await writeList(session, flags, audits, {
        table: ({ table }) => String(table),
        rows: ({ rows }) => String(rows),
        latest: (audit) => spanOf(audit.most_seconds_late),
        earliest: (audit) => spanOf(audit.most_seconds_early),
        result: (audit) => faultsOf(audit).join(" ") || "passed",
      });
    },
  );
}

function faultsOf(audit: Row): string[] {
  const missed = (count: unknown, reason: string) =>
    Number(count) > 0 ? [`Queries would miss ${counted(Number(count), "row")} ${reason}.`] : [];
  // The seconds are whole ones, so a little more is needed.
  const enough = (seconds: unknown) => spanOf(Number(seconds) + 1);
  return [
    ...missed(audit.rows_too_late, `filed late: set lateBy to ${enough(audit.most_seconds_late)} or more`),
    ...missed(audit.rows_too_early, `filed early: set earlyBy to ${enough(audit.most_seconds_early)} or more`),
    ...missed(audit.rows_not_in_format, `in partitions such as "${audit.value_not_in_format}": correct the format`),
  ];
}

/** Rounded up, as a declaration would give it. */
function spanOf(seconds: unknown): string | undefined {
  const minutes = Math.ceil(Number(seconds) / 60);
  if (minutes <= 0) return undefined;
  if (minutes < 120) return counted(minutes, "minute");
  return minutes < 72 * 60 ? counted(Math.ceil(minutes / 60), "hour") : counted(Math.ceil(minutes / 1440), "day");
}
