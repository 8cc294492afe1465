import { Problem } from "./problem.ts";

/** The result, or undefined if the deadline comes first. The work goes on, perhaps in the function's next invocation. */
export async function before<T>(deadline: number | undefined, work: Promise<T>): Promise<T | undefined> {
  if (deadline === undefined) return work;
  let timer: NodeJS.Timeout | undefined;
  const timeUp = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), deadline - Date.now());
  });
  return Promise.race([work, timeUp]).finally(() => clearTimeout(timer));
}

export const outOfTime = (): Problem =>
  new Problem(503, "engine_unavailable", "The engine did not hand over the result within a request's time. Try again.");

export const timedOut = (): Problem =>
  new Problem(
    503,
    "timed_out",
    "The request took longer than the gateway allows. A change may or may not have been made.",
  );
