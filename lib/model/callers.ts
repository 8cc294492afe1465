import * as z from "zod";

export const ROLES = ["query", "deploy", "admin"] as const;
export type Role = (typeof ROLES)[number];

/** Each attribute has a list of values. */
export type Attributes = Readonly<Record<string, readonly string[]>>;

export interface Caller {
  /** What owns a query and counts against the cap. */
  readonly id: string;
  /** For logs and the history. */
  readonly name: string;
  readonly roles: readonly Role[];
  readonly attributes: Attributes;
  /** Whoever uses a local server without a token. They have the files, so no policy and no cap applies. */
  readonly isOperator?: boolean;
  /** How many bytes their queries may scan in a day. */
  readonly maxBytesPerDay?: number;
  /** Of the request that they are making. */
  readonly requestId?: string;
  /** When that request must have its answer, in milliseconds since 1970. */
  readonly deadline?: number;
}

export const OPERATOR: Caller = { id: "local", name: "local", roles: ROLES, attributes: {}, isOperator: true };

/** The role or user that signed the request. No other kind of caller can have it. */
export const IAM_ATTRIBUTE = "iam_principal";

export const ATTRIBUTE_NAME = /^[a-z][a-z\d_]*$/;

const attributeValue = z.union([z.string().max(1000), z.number(), z.boolean()]).transform(String);

export const attributes = z.record(
  z.string().max(100).regex(ATTRIBUTE_NAME, "Use lower-case letters, digits and underscores"),
  z.union([attributeValue, z.array(attributeValue).max(1000)]).transform((values) => [values].flat()),
);

export function valuesOf(held: Attributes, name: string): readonly string[] {
  return (Object.hasOwn(held, name) && held[name]) || [];
}

export const hasRole = ({ roles }: Caller, role: Role): boolean => roles.includes(role) || roles.includes("admin");
