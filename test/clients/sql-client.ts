import { expect } from "vitest";

/** A client of Trino's protocol for tests. It keeps its session as the real ones do. */
export function sqlClient(url: string, own: Record<string, string> = {}) {
  const [properties, prepared] = [new Map<string, string>(), new Map<string, string>()];
  const headers = { "x-trino-user": "someone", "x-trino-time-zone": "Pacific/Apia", ...own };
  const joined = (pairs: Map<string, string>) => [...pairs].map((pair) => pair.join("=")).join(", ");

  async function call(method: string, uri: string, body?: string) {
    const session = { "x-trino-session": joined(properties), "x-trino-prepared-statement": joined(prepared) };
    const response = await fetch(uri, {
      method,
      body,
      headers: method === "POST" ? { ...session, ...headers } : headers,
    });
    const sent = (name: string) => response.headers.get(`x-trino-${name}`) ?? "";
    if (sent("set-session")) properties.set(...sent("set-session").split("="));
    if (sent("added-prepare")) prepared.set(...sent("added-prepare").split("="));
    properties.delete(sent("clear-session"));
    prepared.delete(sent("deallocated-prepare"));
    if (sent("set-schema")) headers["x-trino-schema"] = sent("set-schema");
    const text = await response.text();
    return { status: response.status, headers: response.headers, body: text && JSON.parse(text) };
  }

  const post = (sql: string) => call("POST", `${url}/v1/statement`, sql);

  /** Follows a statement from one of its answers to its end. */
  async function follow(first: Awaited<ReturnType<typeof call>>) {
    const rows: unknown[][] = [];
    for (let answer = first, pages = 0; ; answer = await call("GET", answer.body.nextUri)) {
      expect(answer.status, answer.body.detail).toBe(200);
      rows.push(...(answer.body.data ?? []));
      if (answer.body.data) pages++;
      if (!answer.body.nextUri) return { ...answer.body, headers: answer.headers, rows, pages };
    }
  }

  const run = async (sql: string) => follow(await post(sql));

  async function rows(sql: string): Promise<unknown[][]> {
    const answer = await run(sql);
    expect(answer.error?.message, sql).toBeUndefined();
    return answer.rows;
  }

  /** The error that the statement must end in, which must be the user's. */
  async function error(sql: string) {
    const answer = await run(sql);
    expect(answer.error?.errorType, `${sql.slice(0, 200)}: ${answer.error?.message}`).toBe("USER_ERROR");
    expect(answer.stats.state).toBe("FAILED");
    return answer.error;
  }

  const refusal = async (sql: string): Promise<string> => (await error(sql)).message;
  const plan = async (sql: string) => String((await rows(`EXPLAIN ${sql}`))[0][0]);

  return { call, post, follow, run, rows, error, refusal, plan, prepared };
}

export const asPassword = (token: string, user = "someone") => ({
  authorization: `Basic ${Buffer.from(`${user}:${token}`).toString("base64")}`,
});
