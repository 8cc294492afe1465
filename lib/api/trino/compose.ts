import { unique } from "../../base/collections.ts";
import { Refusal } from "../../base/refusal.ts";
import type { MetricRequest } from "../../model/request.ts";
import type { RoutedQuery } from "../../service/queries/routed-compiler.ts";
import type { Dialect } from "../../sql/dialects/dialect.ts";
import { printOver } from "../../sql/print/print.ts";
import type { Column } from "./results.ts";
import type { Part } from "./translate/requests.ts";
import type { Translation } from "./translate/translate.ts";

type Compile = (request: MetricRequest) => Promise<RoutedQuery>;

/** One statement for the engine. Each request is compiled as any other is, under the caller's policies. */
export async function composed(
  { parts, select }: Translation,
  columns: readonly Column[],
  compile: Compile,
  dialect: Dialect,
): Promise<RoutedQuery> {
  const compiled = await Promise.all(
    parts.map(async (part) => ({ name: part.name, ...(await bestOf(part, compile)) })),
  );
  const [only] = compiled.length === 1 ? compiled : [];
  return {
    sql: printOver(compiled, select, dialect),
    columns: [...columns],
    filteredBy: unique(compiled.flatMap(({ filteredBy = [] }) => filteredBy)),
    cube: only?.cube,
    demand: only?.demand,
  };
}

async function bestOf({ request, alternatives = [] }: Part, compile: Compile): Promise<RoutedQuery> {
  for (const alternative of alternatives) {
    const compiled = await compile(alternative).catch((error) =>
      error instanceof Refusal ? undefined : Promise.reject(error),
    );
    if (compiled?.cube) return compiled;
  }
  return compile(request);
}
