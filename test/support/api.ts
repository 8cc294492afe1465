import { expect } from "vitest";

/** A client for tests: it waits and pages as a user's program would. */
export function apiAt(url: string, token?: string) {
  const headers = token === undefined ? {} : { authorization: `Bearer ${token}` };

  async function call(method: string, path: string, body?: unknown) {
    const response = await fetch(url + path, {
      method,
      headers,
      body: body === undefined ? undefined : JSON.stringify(body),
    });
    const isArchive = response.headers.get("content-type")?.includes("zip");
    return {
      status: response.status,
      headers: response.headers,
      body: await (isArchive ? response.arrayBuffer() : response.json()),
    };
  }

  /** The final answer, with the rows of all its pages. */
  async function ask(request: object, route = "/v1/queries") {
    let answer = await call("POST", route, request);
    const path = `${route.includes("experiments") ? route : "/v1/queries"}/${answer.body.id}`;
    while (answer.status === 202) answer = await call("GET", `${path}?waitSeconds=10`);
    for (let token = answer.body.nextPageToken; token; ) {
      const page = await call("GET", `${path}?pageToken=${token}`);
      if (page.status !== 200) return page;
      answer.body.rows.push(...page.body.rows);
      answer.body.formattedRows?.push(...page.body.formattedRows);
      token = page.body.nextPageToken;
    }
    return answer;
  }

  async function rows(request: object): Promise<unknown[][]> {
    const { status, body } = await ask(request);
    expect(status, body.detail).toBe(200);
    return body.rows;
  }

  /** The detail of the 4xx problem that the request must end in. */
  async function refusal(request: object): Promise<string> {
    const { status, body } = await ask(request);
    expect(Math.floor(status / 100), JSON.stringify(body).slice(0, 500)).toBe(4);
    return body.detail;
  }

  async function sql(request: object): Promise<string> {
    const { status, body } = await call("POST", "/v1/sql", request);
    expect(status, body.detail).toBe(200);
    return body.sql;
  }

  function deploy(name: string, files: Record<string, string>, options: object = {}) {
    const list = Object.entries(files).map(([path, content]) => ({ path, content }));
    return call("PUT", `/v1/projects/${name}`, { files: list, ...options });
  }

  /** The same as the holder of a new API token. */
  async function as(attributes: object = {}, roles = ["query"]) {
    const { status, body } = await call("POST", "/v1/tokens", { name: "someone", roles, attributes });
    expect(status, body.detail).toBe(200);
    return { ...apiAt(url, body.token), id: body.id, token: body.token };
  }

  return { url, as, call, ask, rows, refusal, sql, deploy };
}
