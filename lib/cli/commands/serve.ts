import type { Command } from "commander";
import { engineOptions } from "../engine-flags.ts";
import { projectOptions } from "../project-flags.ts";
import type { ServeFlags } from "../serving.ts";
import type { Session } from "../session.ts";
import { names, wholeNumber } from "../values.ts";

export function addServe(program: Command, session: Session): void {
  const command = program
    .command("serve")
    .description("Serve a project on this machine, with the explorer")
    .option(
      "--project <dir>",
      "the project folder (default: this one if it is a project; else, and for npm start, the example shop)",
    )
    .option("--state <dir>", "where the catalog and results are kept (default: under .vernier)")
    .option("--host <address>", "where to listen (default: 127.0.0.1). Beyond loopback, it needs --require-tokens")
    .option("--port <number>", "0 picks a free one", wholeNumber(65_535), 4400)
    .option("--require-tokens", "answer only requests that bring an API token; vernier tokens create makes one")
    .option("--cors-origins <a,b>", "other origins whose pages may call it, such as http://localhost:3000", names)
    .option("--reuse-seconds <number>", "how long a result is reused (default: 300)", wholeNumber())
    .option("--quiet", "log only failed requests");
  for (const option of [...projectOptions(), ...engineOptions()]) command.addOption(option);
  command.action(async (flags: ServeFlags) => (await import("../serving.ts")).serve(session, flags));
}
