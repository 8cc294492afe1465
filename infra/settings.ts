import type { App } from "aws-cdk-lib";
import { RetentionDays } from "aws-cdk-lib/aws-logs";
import * as z from "zod";
import { ROLES } from "../lib/model/callers.ts";

const PREFIX = "vernier:";

/** The command line gives text; `cdk.json` can give lists and numbers. */
const listOf = (item: z.ZodString) =>
  z.preprocess(
    (value) => (typeof value === "string" ? value.split(",").map((each) => each.trim()) : value),
    z.array(item),
  );
const amount = z.preprocess(
  (value) => (typeof value === "string" && value.trim() !== "" ? Number(value) : value),
  z.number("Give a number").min(0),
);
const flag = z.union([z.boolean(), z.stringbool()], "Give true or false");
const names = listOf(z.string());
const arnOf = (service: string, example: string) =>
  z.string().regex(new RegExp(`^arn:[\\w-]+:${service}:[\\w-]+:\\d{12}:${example}$`), `Give a whole ${service} ARN`);
const roleArns = listOf(z.string().regex(/^arn:[\w-]+:iam::\d{12}:role\/.+/, "Give the ARN of a role"));
const retentionDays = Object.values(RetentionDays).filter((days) => typeof days === "number");

const oidc = z.strictObject({
  issuer: z.string(),
  audience: names,
  jwksUri: z.string().optional(),
  groupsClaim: z.string().optional(),
  roles: z.partialRecord(z.enum(ROLES), names),
  attributes: z.record(z.string(), z.string()).optional(),
});

function parsedIfText(value: unknown): unknown {
  try {
    return typeof value === "string" ? JSON.parse(value) : value;
  } catch {
    return value;
  }
}

const shared = {
  stackName: z.string().default("Vernier"),
  reuseSeconds: amount.optional(),
  logRetentionDays: amount
    .refine((days) => retentionDays.includes(days), `Give one of ${retentionDays.join(", ")}`)
    .optional(),
  alarmTopicArn: arnOf("sns", ".+").optional(),
  queryRoleArns: roleArns.default([]),
  deployRoleArns: roleArns.default([]),
  adminRoleArns: roleArns.default([]),
  tokens: flag.optional(),
  oidc: z.preprocess(parsedIfText, oidc).optional(),
  maxConcurrentQueries: amount.optional(),
  maxConcurrentBuilds: amount.optional(),
  corsOrigins: names.optional(),
};

const athenaSettings = z
  .strictObject({
    ...shared,
    engine: z.literal("athena"),
    databases: names.optional(),
    dataLocations: listOf(z.string().regex(/^s3:\/\/[^/]+/, "Write it like s3://bucket/prefix")).default([]),
    dataKeyArns: listOf(arnOf("kms", "key/.+")).default([]),
    catalog: z.string().optional(),
    maxScanGib: amount.optional(),
    cubes: flag.default(true),
    cubeDatabase: z.string().optional(),
    lakeFormation: flag.optional(),
  })
  .refine(({ cubes, cubeDatabase }) => cubes || cubeDatabase === undefined, {
    path: ["cubeDatabase"],
    error: `It cannot go with ${PREFIX}cubes=false`,
  });

const trinoSettings = z
  .strictObject({
    ...shared,
    engine: z.literal("trino"),
    url: z.string("Give the coordinator's URL"),
    catalog: z.string("Name the Trino catalog"),
    schemas: names,
    cubeSchema: z
      .string()
      .regex(/^([^.]+\.)?[^.]+$/, "Write it as catalog.schema")
      .optional(),
    user: z.string().optional(),
    secretArn: arnOf("secretsmanager", "secret:.+-\\w{6}").optional(),
    vpcId: z.string().optional(),
    subnetIds: names.optional(),
    securityGroupIds: names.optional(),
  })
  .refine(({ vpcId, subnetIds }) => !vpcId === !subnetIds, {
    path: ["subnetIds"],
    error: `It and ${PREFIX}vpcId go together`,
  });

const settings = z.discriminatedUnion("engine", [athenaSettings, trinoSettings], 'Give "athena" or "trino"');

export type Settings = z.output<typeof settings>;
export type AthenaSettings = z.output<typeof athenaSettings>;
export type TrinoSettings = z.output<typeof trinoSettings>;

/** The context keys that start with `vernier:`. A misspelt one is refused, not ignored. */
export function settingsOf(app: App): Settings {
  const given = Object.entries(app.node.getAllContext())
    .filter(([key]) => key.startsWith(PREFIX))
    .map(([key, value]) => [key.slice(PREFIX.length), value]);
  const input = { engine: "athena", ...Object.fromEntries(given) };
  const { data, error } = settings.safeParse(input);
  if (data) return data;
  const faults = error.issues.flatMap((issue) =>
    issue.code === "unrecognized_keys" && issue.path.length === 0
      ? issue.keys.map((key) => `${PREFIX}${key}: There is no such setting for the engine ${input.engine}`)
      : [`${PREFIX}${issue.path.filter((key) => typeof key === "string").join(".")}: ${issue.message}`],
  );
  throw new Error(["The context has invalid settings:", ...faults].join("\n  "));
}
