import type { APIGatewayProxyEventV2 } from "aws-lambda";
import type { Credentials } from "../../service/access/authenticator.ts";

export function credentialsOf({ requestContext, headers }: APIGatewayProxyEventV2): Credentials {
  const { authorizer } = requestContext as { authorizer?: { iam?: { userArn?: string } } };
  const [, bearer] = /^bearer +(\S+) *$/i.exec(headers.authorization ?? "") ?? [];
  return { iamArn: authorizer?.iam?.userArn, bearer };
}

/** Of `Authorization: Basic`, which is where most SQL tools can put a token. */
export function passwordOf(authorization = ""): string | undefined {
  const [, pair = ""] = /^basic +(\S+) *$/i.exec(authorization) ?? [];
  return /:([^:]+)$/.exec(Buffer.from(pair, "base64").toString())?.[1];
}
