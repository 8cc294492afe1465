import { VernierClient } from "../../client/client.ts";
import { onAbort } from "../../client/waiting.ts";
import { type Functions, invoke } from "../../local/gateway.ts";
import { startHandlers } from "../../local/server.ts";
import type { EngineFlags } from "../engine-flags.ts";
import { chosenEngine, type LocalTables } from "../engine-options.ts";
import type { Session } from "../session.ts";

/** A client whose requests go straight to the Lambda handlers. */
export async function inProcess({ env }: Session, flags: EngineFlags, local: LocalTables): Promise<Connection> {
  const openEngine = await chosenEngine(flags, env, local);
  const { functions, close } = await startHandlers(local.data, {
    state: local.state,
    openEngine,
    logLevel: env.VERNIER_DEBUG ? "ERROR" : "SILENT",
  });
  const fetch = (url: URL, init: RequestInit) =>
    new Promise<Response>((resolve, reject) => {
      onAbort(init.signal ?? undefined, () => reject(init.signal?.reason));
      answerOf(functions, url, init).then(resolve, reject);
    });
  // The engines have retried already.
  return { client: new VernierClient({ url: "http://localhost", fetch, timeoutSeconds: Infinity, retries: 1 }), close };
}

async function answerOf(
  functions: Functions,
  url: URL,
  { method = "GET", headers, body }: RequestInit,
): Promise<Response> {
  const answer = await invoke(functions, {
    method,
    url: url.pathname + url.search,
    headers: Object.fromEntries(new Headers(headers)),
    body: Buffer.from(await new Response(body).arrayBuffer()),
  });
  return new Response(answer.body, { status: answer.statusCode, headers: answer.headers });
}

export interface Connection {
  client: VernierClient;
  /** Whether it leads to a running server, which others may be using. */
  isShared?: boolean;
  close(): Promise<void>;
}
