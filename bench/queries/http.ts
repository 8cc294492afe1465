import type { MetricRequest } from "../../lib/model/request.ts";
import type { QueryAnswer } from "../../lib/service/queries/answers.ts";
import type { Run } from "./warehouse.ts";

/** Asks as a client would: past the result cache, at the default page size, to the last page. */
export async function runOverHttp(
  url: string,
  request: MetricRequest & { useCubes?: boolean },
  limitMs: number,
): Promise<Run> {
  const start = performance.now();
  const secondsLeft = (): number => Math.max(0, Math.ceil((start + limitMs - performance.now()) / 1000));
  const waitSeconds = (): number => Math.min(20, secondsLeft());

  let page = await call(`${url}/v1/queries`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ ...request, useCache: false, waitSeconds: waitSeconds() }),
  });
  const address = `${url}/v1/queries/${page.id}`;
  const rows: unknown[][] = [];
  for (;;) {
    if (page.state === "succeeded") {
      rows.push(...page.rows);
      if (page.nextPageToken === undefined) break;
      page = await call(`${address}?pageToken=${encodeURIComponent(page.nextPageToken)}`);
    } else if (secondsLeft() > 0) {
      page = await call(`${address}?waitSeconds=${waitSeconds()}`);
    } else {
      await call(address, { method: "DELETE" });
      return { ms: Infinity };
    }
  }
  return { ms: performance.now() - start, answer: { columns: page.columns.map(({ name }) => name), rows } };
}

export async function call<Answer = QueryAnswer>(url: string, init?: RequestInit): Promise<Answer> {
  const response = await fetch(url, init);
  if (!response.ok) throw new Error(`The server answered ${response.status}: ${await response.text()}`);
  return (await response.json()) as Answer;
}
