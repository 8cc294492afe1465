import type { Command } from "commander";
import type { Session } from "../session.ts";
import { type TargetFlags, withTargetOptions } from "../targets/target.ts";
import { withClient } from "../targets/with-client.ts";

export function addMcp(program: Command, session: Session): void {
  const command = program
    .command("mcp")
    .description("Serve the metrics to an assistant, by MCP over standard input and output");
  withTargetOptions(command).action(async (flags: TargetFlags) => {
    const { serveOverStdio } = await import("../stdio.ts");
    await withClient(session, flags, { current: true }, (client, catchUp) => serveOverStdio(session, client, catchUp));
  });
}
