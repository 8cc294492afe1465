import { required } from "../base/collections.ts";
import { type Typed, typedAs } from "./shapes.ts";
import type { Args, Expr, Lambda, Variable } from "./tree.ts";
import { contains, rewrite } from "./walk.ts";

/** The mark keeps a parameter from hiding a column, whose name in a plan never starts so. */
export const variable = (name: string, typed: Typed): Variable => ({
  kind: "variable",
  ...typedAs(typed),
  name: `_${name.toLowerCase()}`,
});

export function lambda(parameters: readonly Variable[], body: Expr): Lambda {
  return { kind: "lambda", ...typedAs(body), parameters: parameters.map(({ name }) => name), args: [body] };
}

/** A lambda of our own. Its parameters get names that none of `around`, the expressions that it may use, has. */
export function ownLambda(types: readonly Typed[], around: readonly Expr[], body: (...values: Args) => Expr): Lambda {
  const isTaken = (name: string) =>
    around.some((expr) =>
      contains(expr, (node) => (node.kind === "lambda" ? node.parameters.includes(name) : isVariable(node, name))),
    );
  let number = 0;
  const parameters = types.map((typed) => {
    while (isTaken(variable(`v${++number}`, typed).name));
    return variable(`v${number}`, typed);
  });
  return lambda(parameters, body(...(parameters as unknown as Args)));
}

const isVariable = (node: Expr, name: string) => node.kind === "variable" && node.name === name;

/** The lambda's body, with these values for its parameters. */
export function applied(fn: Expr, ...values: Expr[]): Expr {
  const { parameters, args } = fn as Lambda;
  return substituted(args[0], new Map(parameters.map((name, index) => [name, required(values[index])])));
}

function substituted(expr: Expr, values: ReadonlyMap<string, Expr>): Expr {
  return rewrite(expr, (node) => {
    if (node.kind === "variable") return values.get(node.name);
    if (node.kind !== "lambda") return undefined;
    const unhidden = new Map([...values].filter(([name]) => !node.parameters.includes(name)));
    return { ...node, args: [substituted(node.args[0], unhidden)] };
  });
}
