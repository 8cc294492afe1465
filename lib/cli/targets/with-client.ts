import type { VernierClient } from "../../client/client.ts";
import type { Session } from "../session.ts";
import { remoteClient } from "./remote.ts";
import { type Needs, type TargetFlags, urlOf } from "./target.ts";

/**
 * Does the work with a client for the server or the local project that the flags name. `catchUp` deploys a local
 * project's files again, if they have changed.
 */
export async function withClient<T>(
  session: Session,
  flags: TargetFlags,
  needs: Needs,
  work: (client: VernierClient, catchUp: () => Promise<void>) => Promise<T>,
): Promise<T> {
  const url = urlOf(session, flags, needs);
  session.terminal.progress(url === undefined ? "Opening the project" : "Waiting for the server");
  try {
    if (url !== undefined) return await work(await remoteClient(url, flags, session.env), async () => {});
    return await (await import("./local.ts")).withLocalClient(session, flags, needs, work);
  } finally {
    session.terminal.endProgress();
  }
}
