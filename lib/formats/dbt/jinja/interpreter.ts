import { Environment, Interpreter, parse, tokenize } from "@huggingface/jinja";
import { attempt, Refusal } from "../../../base/refusal.ts";

// The library interprets Jinja. This file bounds it, and refuses what it would silently read as empty.
// Its type declarations do not resolve under Node's rules for modules, so the parts that are used are declared here.

interface Value {
  type: string;
  value: unknown;
}

interface Scope {
  set(name: string, value: unknown): void;
}

const LibraryInterpreter: new (
  scope: Scope,
) => { global: Scope; evaluate(node: Node | undefined, scope: Scope): Value } = Interpreter;

interface Node {
  type: string;
  body?: Node[];
  value?: unknown;
  callee?: Node;
  args?: Node[];
  key?: Node;
  operand?: Node;
  filter?: Node;
  property?: Node;
}

/** JavaScript cannot tell 100.0 from 100, and in SQL they divide differently. */
export class Float {
  constructor(readonly value: number) {}
}

/** A function of dbt's. It refuses if it has no value. */
export type JinjaFunction = (args: unknown[], named: Record<string, unknown>) => unknown;
export type JinjaFunctions = Readonly<Record<string, JinjaFunction>>;

const LONGEST_TEXT = 100_000;
/** `replace` and `join` multiply a text by the length of their argument. */
const LONGEST_ARGUMENT = 200;
const CONSTANTS = { true: true, false: false, none: null, True: true, False: false, None: null };
/** dbt's own filters, which only say what type the filled text has. */
const CONVERSIONS = ["as_bool", "as_number", "as_text", "as_native"];
const REFUSED = ["Macro", "CallStatement", "indent", "tojson"];

/** The work that the templates of one project may do: a unit for each step, and for each character that it makes. */
export class TemplateBudget {
  private left = 20_000_000;

  spend(units: number): void {
    this.left -= units;
    if (this.left < 0) throw unfillable("the project's templates take too much work");
  }
}

export const unfillable = (reason: string, hint?: string): Refusal => new Refusal("unsupported", reason, { hint });
export const hasJinja = (text: string): boolean => /\{[{%#]/.test(text);

class BoundedInterpreter extends LibraryInterpreter {
  private readonly arguments = new WeakSet<Node>();

  constructor(
    private readonly functions: JinjaFunctions,
    private readonly budget: TemplateBudget,
  ) {
    super(new Environment());
    for (const [name, value] of Object.entries(CONSTANTS)) this.global.set(name, value);
  }

  override evaluate(node: Node | undefined, scope: Scope): Value {
    if (!node) return super.evaluate(node, scope);
    const value = this.interpret(node, scope);
    const size = sizeOf(value.value);
    this.budget.spend(10 + size);
    if (size > (this.arguments.has(node) ? LONGEST_ARGUMENT : LONGEST_TEXT)) throw unfillable("it grows too large");
    return value;
  }

  plain(node: Node, scope = this.global): unknown {
    return plainValue(this.evaluate(node, scope));
  }

  private argumentsOf({ args = [] }: Node, scope: Scope): Parameters<JinjaFunction> {
    const named = args.flatMap(({ key, value }) => (key ? [[key.value, this.plain(value as Node, scope)]] : []));
    return [args.filter(({ key }) => !key).map((node) => this.plain(node, scope)), Object.fromEntries(named)];
  }

  private interpret(node: Node, scope: Scope): Value {
    const { type, callee, filter, operand } = node;
    const filterName = String((filter?.callee ?? filter)?.value);
    const refused = REFUSED.find((name) => name === type || name === filterName);
    if (refused) throw unfillable(`Vernier does not run "${refused.toLowerCase()}"`);
    if (CONVERSIONS.includes(filterName)) return this.evaluate(operand, scope);
    const name = callee?.type === "Identifier" ? String(callee.value) : "";
    const own = Object.hasOwn(this.functions, name) ? this.functions[name] : undefined;
    if (own) return super.evaluate(literalOf(own(...this.argumentsOf(node, scope))), scope);

    for (const argument of (filter ?? node).args ?? [])
      this.arguments.add(argument.key ? (argument.value as Node) : argument);
    const value = super.evaluate(node, scope);
    if (value.type !== "UndefinedValue" || type === "SelectExpression") return value;
    throw unfillable(`"${node.property?.value ?? node.value ?? "a value"}" is known only while dbt runs`);
  }
}

/** It stops counting at the limit, because lists that hold each other are small to make and huge to walk. */
function sizeOf(value: unknown, room = LONGEST_TEXT): number {
  if (typeof value === "string") return value.length;
  let size = 1;
  for (const part of value instanceof Map || Array.isArray(value) ? value.values() : []) {
    size += 1 + sizeOf(part.value, room - size);
    if (size > room) break;
  }
  return size;
}

function literalOf(value: unknown): Node {
  if (value instanceof Float) return { type: "FloatLiteral", value: value.value };
  if (typeof value === "string") return { type: "StringLiteral", value };
  if (typeof value === "number") return { type: Number.isInteger(value) ? "IntegerLiteral" : "FloatLiteral", value };
  if (Array.isArray(value)) return { type: "ArrayLiteral", value: value.map(literalOf) };
  if (typeof value !== "object" || value === null) return { type: "Identifier", value: String(value ?? "none") };
  const pairs = Object.entries(value).map(([key, part]) => [literalOf(key), literalOf(part)] as const);
  return { type: "ObjectLiteral", value: new Map(pairs) };
}

function plainValue({ type, value }: Value): unknown {
  if (type === "FloatValue") return new Float(Number(value));
  if (Array.isArray(value)) return value.map(plainValue);
  return value instanceof Map ? Object.fromEntries([...value].map(([key, part]) => [key, plainValue(part)])) : value;
}

/** The library throws plain errors, and runs out of stack on deep nesting. */
function refusing<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof Refusal ? error : unfillable(`it is not Jinja that Vernier reads (${String(error)})`);
  }
}

function parsed(template: string, budget: TemplateBudget): Node {
  if (template.length > LONGEST_TEXT) throw unfillable("it is too long");
  budget.spend(template.length);
  return refusing(() => parse(tokenize(template)));
}

export function render(template: string, functions: JinjaFunctions, budget: TemplateBudget): string {
  return refusing(() => String(new BoundedInterpreter(functions, budget).plain(parsed(template, budget))));
}

/** The named arguments of a call such as `{{ config(...) }}`. One that cannot be worked out is a refusal. */
export function namedArguments(
  call: string,
  wanted: readonly string[],
  functions: JinjaFunctions,
  budget: TemplateBudget,
): Record<string, unknown> {
  const interpreter = new BoundedInterpreter(functions, budget);
  const args = parsed(call, budget).body?.[0]?.args ?? [];
  const pairs = args.flatMap(({ key, value, type }): [Node, Node][] =>
    key ? [[key, value as Node]] : type === "ObjectLiteral" ? [...(value as Map<Node, Node>)] : [],
  );
  const outcomeOf = (node: Node) => attempt(() => refusing(() => interpreter.plain(node)));
  return Object.fromEntries(
    pairs.flatMap(([{ value: name }, node]) => (wanted.includes(String(name)) ? [[name, outcomeOf(node)]] : [])),
  );
}
