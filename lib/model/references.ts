import { attempt, quoted, Refusal } from "../base/refusal.ts";
import { FLAVOURS } from "../sql/flavours/flavours.ts";
import { TokenReader } from "../sql/parse/token-reader.ts";

/** What a call such as `TimeDimension('metric_time', 'month')` names. */
export interface CalledName {
  kind: "dimension" | "entity" | "metric";
  /** As a request would spell it: `metric_time__month`. */
  name: string;
  /** For a metric: the entities that it is computed by. */
  groupBy: string[];
  descending: boolean;
}

const CALLS = new Map<string, { kind: CalledName["kind"]; parameters: string[] }>([
  ["dimension", { kind: "dimension", parameters: ["name", "entity_path"] }],
  [
    "timedimension",
    {
      kind: "dimension",
      parameters: ["time_dimension_name", "time_granularity_name", "entity_path", "descending", "date_part_name"],
    },
  ],
  ["entity", { kind: "entity", parameters: ["entity_name", "entity_path"] }],
  ["metric", { kind: "metric", parameters: ["metric_name", "group_by"] }],
]);

const METHODS = new Map([
  ["grain", "time_granularity_name"],
  ["date_part", "date_part_name"],
  ["descending", "descending"],
]);

/** Reads a call, with or without `{{ }}` around it. */
export function parseCalledName(text: string): CalledName {
  const called = attempt(() => readCall(new TokenReader(text.trim().replace(/^\{\{-?|-?\}\}$/g, ""), FLAVOURS.duckdb)));
  if (!(called instanceof Refusal)) return called;
  throw new Refusal("syntax_error", `${quoted(text)} cannot be read. ${called.message}`, {
    hint: "Write it as Dimension('entity__name'), TimeDimension('name', 'grain'), Entity('name') or Metric('name', group_by=['entity']).",
  });
}

function readCall(tokens: TokenReader): CalledName {
  const call = CALLS.get(tokens.mark());
  if (!call) throw tokens.unexpected("Dimension, TimeDimension, Entity or Metric");
  tokens.next();
  const given = new Map(readArguments(tokens, call.parameters));
  while (tokens.accept(".")) {
    const parameter = METHODS.get(tokens.mark());
    if (!parameter) throw tokens.unexpected("grain, date_part or descending");
    tokens.next();
    for (const [, value] of readArguments(tokens, [parameter])) given.set(parameter, value);
  }
  const [name] = given.get(call.parameters[0] ?? "") ?? [];
  if (!name || tokens.peek().kind !== "end") throw tokens.unexpected(name ? "the end" : "a name");

  const [part] = given.get("date_part_name") ?? [];
  const [cut] = part ? [`extract_${part}`] : (given.get("time_granularity_name") ?? []);
  const suffix = cut && !name.toLowerCase().endsWith(`__${cut.toLowerCase()}`) ? [cut.toLowerCase()] : [];
  return {
    kind: call.kind,
    name: [...(given.get("entity_path") ?? []), name, ...suffix].join("__"),
    groupBy: given.get("group_by") ?? [],
    descending: given.get("descending")?.[0] === "true",
  };
}

function readArguments(tokens: TokenReader, parameters: readonly string[]): [string, string[]][] {
  const args: [string, string[]][] = [];
  tokens.expect("(");
  while (!tokens.accept(")")) {
    const isNamed = tokens.mark(1) === "=";
    const parameter = isNamed ? parameters.find((name) => name === tokens.mark()) : parameters[args.length];
    if (!parameter) throw tokens.unexpected(`one of ${parameters.join(", ")}`);
    if (isNamed) tokens.expect(parameter, "=");
    args.push([parameter, readValue(tokens)]);
    if (tokens.mark() !== ")") tokens.expect(",");
  }
  return args;
}

/** Python's text, None, True, False or list of texts, always as a list. */
function readValue(tokens: TokenReader): string[] {
  const readText = () => {
    if (!["text", "name"].includes(tokens.peek().kind)) throw tokens.unexpected("text in quotes");
    return tokens.next().value;
  };
  if (tokens.accept("none") || tokens.accept("[", "]")) return [];
  if (["true", "false"].includes(tokens.mark())) return [tokens.next().value.toLowerCase()];
  if (!tokens.accept("[")) return [readText()];
  const items = tokens.separated(readText);
  tokens.expect("]");
  return items;
}
