import { type Duration, type Size, Token } from "aws-cdk-lib";
import { isOrigin } from "../lib/api/rest/cors.ts";
import { ATTRIBUTE_NAME, IAM_ATTRIBUTE, ROLES } from "../lib/model/callers.ts";
import type { OidcSettings } from "../lib/service/access/settings.ts";
import { QUERY_LIFETIME_SECONDS } from "../lib/store/query-store.ts";
import type { AthenaProps, TrinoProps, VernierProps } from "./props.ts";

type Faults = Generator<string>;

/** Both engines keep a result for this long plus the life of the last query that reuses it. */
export const MOST_REUSE_SECONDS = QUERY_LIFETIME_SECONDS;

/** A caller who is at the cap has each of their queries looked up within one request. */
const MOST_CONCURRENT_QUERIES = 200;
const MOST_CONCURRENT_BUILDS = 100;
const LEAST_SCAN_BYTES = 10_000_000;
/** Lambda holds 4 KB of environment in all. */
const MOST_LIST_BYTES = 3000;

/** Everything that is wrong with the props. Values that are only known at deployment pass. */
export function* faultsOf(props: VernierProps): Faults {
  const { athena, trino, resultReuse, oidc, corsOrigins } = props;
  if (!athena === !trino) yield "Give exactly one of athena and trino.";
  if (athena) yield* athenaFaults(athena);
  if (trino) yield* trinoFaults(trino);
  if (resultReuse) yield* reuseFaults(resultReuse);
  if (oidc) yield* oidcFaults(oidc);
  yield* countFaults("maxConcurrentQueries", props.maxConcurrentQueries, MOST_CONCURRENT_QUERIES);
  yield* countFaults("maxConcurrentBuilds", props.maxConcurrentBuilds, MOST_CONCURRENT_BUILDS);
  for (const origin of known(corsOrigins)) {
    if (!isOrigin(origin))
      yield `corsOrigins: "${origin}" is not an origin. Write it like "https://app.example.com", with no path or wildcard.`;
  }
}

function* countFaults(prop: string, count: number | undefined, most: number): Faults {
  if (count !== undefined && !Token.isUnresolved(count) && !(Number.isInteger(count) && count >= 1 && count <= most))
    yield `${prop} must be a whole number from 1 to ${most}.`;
}

function* oidcFaults({ issuer, jwksUri, audience, roles, attributes = {} }: OidcSettings): Faults {
  for (const url of known([issuer, jwksUri]))
    if (!/^https:\/\/[^/]/.test(url)) yield `oidc: "${url}" is not an https URL.`;
  if (!audience?.length)
    yield "oidc.audience must name at least one, or a JWT meant for another service would be taken.";
  if (!ROLES.some((role) => roles?.[role]?.length)) yield "oidc.roles gives nobody a role.";
  for (const name of Object.keys(attributes)) {
    if (!ATTRIBUTE_NAME.test(name) || name === IAM_ATTRIBUTE)
      yield `oidc.attributes: "${name}" cannot name an attribute. Use lower-case letters, digits and "_".`;
  }
}

function* athenaFaults({ databases, dataLocations = [], catalog, maxScanPerQuery, cubes }: AthenaProps): Faults {
  yield* listFaults("athena.databases", databases);
  // These names go into IAM policies, where `*`, `?` and `${…}` would widen the grant, and case matters.
  for (const name of known(databases)) {
    if (!/^[a-z0-9_-]{1,255}$/.test(name))
      yield `athena.databases: "${name}" is not a database name. Use lower-case letters, digits, "_" and "-".`;
  }
  for (const name of known([catalog])) {
    if (!/^[\w@:/.-]+$/.test(name)) yield `athena.catalog: "${name}" is not the name of a data catalog.`;
  }
  for (const prefix of known(dataLocations.map(({ prefix }) => prefix))) {
    if (/^$|^\/|[*?]|\$\{|:\/\//.test(prefix))
      yield `athena.dataLocations: the prefix "${prefix}" is not a folder. Write it like "warehouse/sales", with no wildcard.`;
  }
  for (const name of known(cubes ? [cubes.database ?? ""] : [])) {
    if (!/^[a-z][a-z0-9_]{0,254}$/.test(name))
      yield `athena.cubes.database: "${name}" must start with a lower-case letter, and have only those, digits and "_".`;
    // The job function may create and drop any table in it, and a dataset over a cube's table would escape the policies.
    else if (databases?.includes(name)) yield `athena.cubes.database: "${name}" holds data, so give cubes another.`;
  }
  if (maxScanPerQuery) yield* scanFaults(maxScanPerQuery);
}

function* scanFaults(size: Size): Faults {
  if (!size.isUnresolved() && size.toBytes() < LEAST_SCAN_BYTES)
    yield `athena.maxScanPerQuery is ${size.toBytes()} bytes, and Athena's least is 10 MB.`;
}

function* trinoFaults({ url, catalog, schemas, cubes, secret, vpc, vpcSubnets, securityGroups }: TrinoProps): Faults {
  for (const [name, value] of Object.entries({ url, catalog })) {
    if (!value) yield `trino.${name} is missing.`;
  }
  if (url && !Token.isUnresolved(url)) yield* urlFaults(url, secret !== undefined);
  yield* listFaults("trino.schemas", schemas);
  for (const name of known(schemas)) {
    if (name === "" || name.includes(",")) yield `trino.schemas: "${name}" must be one name, with no comma.`;
  }
  if (cubes && !cubes.schema) yield "trino.cubes.schema is missing.";
  if (!vpc && (vpcSubnets || securityGroups)) yield "trino.vpcSubnets and trino.securityGroups need trino.vpc.";
}

/** The URL is never quoted, as it might hold a password. */
function* urlFaults(url: string, hasSecret: boolean): Faults {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (parsed?.protocol !== "https:" && parsed?.protocol !== "http:")
    yield 'trino.url must be a URL like "https://trino.example.com:8443".';
  else if (parsed.username || parsed.password) yield "trino.url must hold no credentials. Put them in trino.secret.";
  else if (parsed.href !== `${parsed.origin}/`) yield "trino.url must end after the host and port.";
  else if (hasSecret && parsed.protocol === "http:")
    yield "trino.url must be https, or trino.secret would be sent in the clear.";
}

function* listFaults(prop: string, names: readonly string[] = []): Faults {
  if (names.length === 0) yield `${prop} must name at least one.`;
  if (Buffer.byteLength(names.join()) > MOST_LIST_BYTES)
    yield `${prop} is longer than ${MOST_LIST_BYTES} bytes, which is all that fits in a function's environment.`;
}

function* reuseFaults(duration: Duration): Faults {
  if (!duration.isUnresolved() && duration.toSeconds({ integral: false }) > MOST_REUSE_SECONDS)
    yield `resultReuse is ${duration.toHumanString()}, and the most is ${MOST_REUSE_SECONDS / 3600} hours.`;
}

function known(values: readonly (string | undefined)[] = []): string[] {
  return values.filter((value): value is string => value !== undefined && !Token.isUnresolved(value));
}
