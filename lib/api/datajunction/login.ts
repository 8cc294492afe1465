import type { APIGatewayProxyEventV2 } from "aws-lambda";
import type { Credentials } from "../../service/access/authenticator.ts";
import { credentialsOf } from "../rest/credentials.ts";

// DataJunction's clients log in with a password and then send a cookie. Here both are the token.

export const LOGIN_PATH = "/basic/login";

export async function clientCredentials(event: APIGatewayProxyEventV2): Promise<Credentials> {
  const { iamArn, bearer } = credentialsOf(event);
  const { method, path } = event.requestContext.http;
  if (method === "POST" && path.replace(/\/$/, "") === LOGIN_PATH)
    return { iamArn, bearer: (await passwordIn(event)) ?? bearer };
  const [, cookie] =
    /(?:^|[;,] *)__dj=([\w.-]+)/.exec([event.headers.cookie, ...(event.cookies ?? [])].join("; ")) ?? [];
  return { iamArn, bearer: bearer ?? cookie };
}

/** Python sends a URL-encoded form, and JavaScript a multipart one. Undefined for a body that is neither. */
export function formIn({ body = "", isBase64Encoded, headers }: APIGatewayProxyEventV2): Promise<FormData | undefined> {
  const sent = new Response(Buffer.from(body, isBase64Encoded ? "base64" : "utf8"), {
    headers: { "content-type": headers["content-type"] ?? "application/x-www-form-urlencoded" },
  });
  return sent.formData().catch(() => undefined);
}

async function passwordIn(event: APIGatewayProxyEventV2): Promise<string | undefined> {
  const password = (await formIn(event))?.get("password");
  return typeof password === "string" && password !== "" ? password : undefined;
}

/** A caller whom the gateway let in needs no cookie, but clients expect one. */
export function loginCookie({ iamArn, bearer }: Credentials, { headers }: APIGatewayProxyEventV2): string {
  const secure = headers["x-forwarded-proto"] === "https" ? "; Secure" : "";
  return `__dj=${iamArn === undefined ? bearer : "unused"}; HttpOnly; Path=/; SameSite=Strict${secure}`;
}
