/** What was being tried when the engine complained. */
export type Attempt = "engine" | "metadata" | "data" | "cubes";

type Rule = [complaint: RegExp, advice: string, during?: Attempt];

const DENIED = /access ?denied|permission[_ ]denied|not authorized|forbidden|\b403\b/i;

/** The first that matches is given. In the advice, $1 and $2 stand for what the pattern has captured. */
const RULES: Record<string, readonly Rule[]> = {
  athena: [
    [
      /could not load credentials|security token|UnrecognizedClient|ExpiredToken/i,
      "Give valid AWS credentials, as with AWS_PROFILE.",
    ],
    [
      /Lake ?Formation/i,
      "In Lake Formation, grant the job function's role CREATE_TABLE on the cubes' database. Or turn cubes off, with athena.cubes: false.",
      "cubes",
    ],
    [
      /Lake ?Formation/i,
      "In Lake Formation, grant SELECT and DESCRIBE on the table to each role in the stack's output EngineRoleArns, and set athena.lakeFormation.",
    ],
    [
      /WorkGroup .*(not found|disabled)/i,
      "Name an enabled workgroup of this region, with --athena-workgroup and --athena-region.",
    ],
    [/No output location/i, "Give the workgroup a query result location."],
    [
      /output bucket|writing output/i,
      "Grant s3:GetBucketLocation, s3:ListBucket, s3:GetObject and s3:PutObject on the workgroup's result location.",
    ],
    [/\bkms\b/i, "Grant kms:Decrypt on the key of the files. In a stack, add it to athena.dataKeys."],
    [
      /enforces|centralized output location/i,
      "Build in a workgroup that does not enforce its result location.",
      "cubes",
    ],
    [
      /(schema|database) .*(not found|does not exist)/i,
      "Create the database that athena.cubes.database or --cube-schema names.",
      "cubes",
    ],
    [
      /perform:? (glue:\w+)/,
      "Grant $1 on the table, its database and the catalog. In a stack, add the database to athena.databases.",
      "metadata",
    ],
    [
      /perform:? (s3:\w+)/,
      "Grant $1 on the table's files. In a stack, add their bucket and folder to athena.dataLocations.",
      "data",
    ],
    [/perform:? (\w+:\w+) on resource:? "?([^\s"]+)/, "Grant $1 on $2."],
    [/perform:? (\w+:\w+)/, "Grant $1."],
    [
      DENIED,
      "Grant s3:ListBucket and s3:GetObject on the table's files. In a stack, add their bucket and folder to athena.dataLocations.",
      "data",
    ],
    [
      DENIED,
      "Grant glue:CreateTable, glue:UpdateTable and glue:DeleteTable in the cubes' database, and s3:PutObject and s3:DeleteObject at their location.",
      "cubes",
    ],
    [/does not exist/, "Check its name, and that athena.databases or --databases has its database.", "metadata"],
  ],
  trino: [
    [/secret/i, "Check trino.secret, and that the functions may read and decrypt it."],
    [/\b401\b|credentials|unauthorized/i, "Check trino.secret, or VERNIER_TRINO_PASSWORD or VERNIER_TRINO_TOKEN."],
    [
      /catalog .*(not found|does not exist)/i,
      "Name an existing catalog, in trino.catalog or --trino-catalog, and in the cubes' schema.",
    ],
    [/schema .*(not found|does not exist)/i, "Create the schema that trino.cubes or --cube-schema names.", "cubes"],
    [DENIED, "In Trino's access control, let Vernier's user create and drop tables in the cubes' schema.", "cubes"],
    [DENIED, "In Trino's access control, let Vernier's user run queries and select from the table."],
    [/does not exist/, "Check its name, and that trino.schemas or --databases has its schema.", "metadata"],
    [
      /./,
      "Check trino.url or --trino-url. In a stack, check that trino.vpc and its security groups reach it.",
      "engine",
    ],
  ],
};

/** The grant or setting that an engine's complaint points to. */
export function adviceOn(engine: string, attempt: Attempt, message: string): string | undefined {
  for (const [complaint, advice, during = attempt] of RULES[engine] ?? []) {
    const match = during === attempt ? complaint.exec(message) : null;
    if (match) return advice.replace(/\$(\d)/g, (_, group) => match[Number(group)] ?? "");
  }
  return undefined;
}
