import { type Command, InvalidArgumentError } from "commander";
import type { Role } from "../../client/types.ts";
import { type OutputFlags, withOutputOptions, writeList } from "../output/destination.ts";
import { json } from "../output/text.ts";
import type { Session } from "../session.ts";
import { type Needs, type TargetFlags, withTargetOptions } from "../targets/target.ts";
import { withClient } from "../targets/with-client.ts";
import { names, number } from "../values.ts";

interface CreateFlags extends TargetFlags {
  roles?: Role[];
  attribute?: Map<string, string[]>;
  expiresInDays?: number;
  maxBytesPerDay?: number;
  json?: boolean;
}

const NEEDS: Needs = { state: "kept", stateAlone: true };

export function addTokens(program: Command, session: Session): void {
  const { terminal, signal } = session;
  const tokens = program.command("tokens").description("Make, list and revoke API tokens");

  const list = tokens
    .command("list", { isDefault: true })
    .description("The tokens that have not been revoked; this is the default");
  withTargetOptions(withOutputOptions(list), NEEDS).action((flags: TargetFlags & OutputFlags) =>
    withClient(session, flags, NEEDS, async (client) =>
      writeList(session, flags, await client.tokens({ signal }), {
        id: ({ id }) => id,
        name: ({ name }) => name,
        roles: ({ roles }) => roles.join(","),
        attributes: ({ attributes }) =>
          Object.entries(attributes)
            .map(([name, values]) => `${name}=${values}`)
            .join(" "),
        created_by: ({ createdBy }) => createdBy,
        expires_at: ({ expiresAt }) => expiresAt,
      }),
    ),
  );

  const create = tokens
    .command("create")
    .description("Make a token, and print it. It is never shown again")
    .argument("<name>", "whom or what it is for")
    .option("--roles <a,b>", "query, deploy or admin (default: query)", names)
    .option("--attribute <name=value>", "for policies; repeat it for more names or more values", attribute)
    .option("--expires-in-days <days>", "by default it never expires", number)
    .option("--max-bytes-per-day <bytes>", "no query starts once this many have been scanned, such as 5e11", number)
    .option("--json", "print its id and settings too");
  withTargetOptions(create, NEEDS).action(async (name: string, flags: CreateFlags) => {
    const { roles = ["query"], expiresInDays, maxBytesPerDay } = flags;
    const request = {
      name,
      roles,
      attributes: Object.fromEntries(flags.attribute ?? []),
      expiresInDays,
      maxBytesPerDay,
    };
    const made = await withClient(session, flags, NEEDS, (client) => client.createToken(request, { signal }));
    await terminal.printLines([flags.json ? json(made, 2) : made.token]);
    if (!flags.json) terminal.aside(`Keep it now: it is never shown again. Its id is ${made.id}.`);
  });

  const revoke = tokens
    .command("revoke")
    .description("Revoke a token, at once")
    .argument("<id>", "as the list shows it");
  withTargetOptions(revoke, NEEDS).action(async (id: string, flags: TargetFlags) => {
    await withClient(session, flags, NEEDS, (client) => client.revokeToken(id, { signal }));
    await terminal.printLines([`Revoked ${id}.`]);
  });
}

function attribute(text: string, earlier = new Map<string, string[]>()): Map<string, string[]> {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined || value === undefined) throw new InvalidArgumentError("Expected name=value.");
  return new Map(earlier).set(name, [...(earlier.get(name) ?? []), value]);
}
