import { AwsV4Signer } from "aws4fetch";
import { ConnectionError, connectionError, problemIn } from "./errors.ts";
import { onAbort, pause } from "./waiting.ts";

export interface AwsCredentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

export interface AwsSigning {
  /** Or a provider of the AWS SDK, which is asked before each request. */
  credentials: AwsCredentials | (() => Promise<AwsCredentials>);
  /** Default: the one in an `execute-api` address. */
  region?: string;
}

export interface ClientOptions {
  url: string;
  /** An API token or a JWT, or a function that is asked before each request. */
  token?: string | (() => string | Promise<string>);
  /** Signs requests with Signature Version 4, in place of a token. */
  aws?: AwsSigning;
  fetch?: (url: URL, init: RequestInit) => Promise<Response>;
  /** How often a request is tried again, where that is safe. Default: 4. */
  retries?: number;
  /** For one HTTP request, not for a whole query. Default: 60. */
  timeoutSeconds?: number;
}

export interface Call {
  method: "GET" | "POST" | "PUT" | "DELETE";
  path: string;
  query?: object;
  body?: object;
  headers?: Record<string, string>;
  signal?: AbortSignal;
  /** Lets a request that is under way finish for this long after an abort. */
  graceMs?: number;
  /** Whether a second try could do harm, or be refused, if the first took effect after all. */
  isOnceOnly?: boolean;
}

interface Payload {
  headers: Record<string, string>;
  body?: string | ArrayBuffer;
}

/** A body may take 6 MB, and a gateway's base64 adds a third. */
const LARGEST_PLAIN_BYTES = 4_000_000;
const LONGEST_PAUSE_MS = 60_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export const regionOfApi = (url: URL): string | undefined =>
  /\.execute-api\.([a-z\d-]+)\.amazonaws\.com(\.cn)?$/.exec(url.hostname)?.[1];

/** Sends single requests: encodes, authorizes and retries them. */
export class Transport {
  private readonly base: URL;
  private readonly region?: string;

  constructor(private readonly options: ClientOptions) {
    const { url, token, aws } = options;
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url))
      throw new TypeError(`"${url}" is not an https:// or http:// address.`);
    this.base = new URL(url);
    if (this.base.username || this.base.password) throw new TypeError("The address cannot hold a name or a password.");
    if (token && aws) throw new TypeError("Give a token or AWS credentials, not both.");
    this.region = aws?.region ?? regionOfApi(this.base);
    if (aws && !this.region) throw new TypeError(`Signing needs a region, and ${this.base.host} names none.`);
  }

  async send<Answer>(call: Call): Promise<Answer> {
    const { retries = 4 } = this.options;
    const [url, payload] = [this.urlOf(call), await payloadOf(call.body)];
    Object.assign(payload.headers, call.headers);
    for (let tries = 0; ; tries++) {
      call.signal?.throwIfAborted();
      const outcome = await this.exchange(call, url, payload);
      const isLost = outcome instanceof ConnectionError;
      if (!isLost && outcome.response.ok && outcome.body) return outcome.body as Answer;
      const waitMs = tries < retries ? retryPause(call, isLost ? undefined : outcome.response, tries) : undefined;
      if (waitMs === undefined) throw isLost ? outcome : problemIn(outcome.response, outcome.body, url);
      await pause(waitMs, call.signal);
    }
  }

  private urlOf({ path, query = {} }: Call): URL {
    const url = new URL(this.base.origin + this.base.pathname.replace(/\/+$/, "") + path);
    // Not URLSearchParams, whose + for a space is not read alike by all who check a signature.
    url.search = Object.entries(query)
      .flatMap(([name, value]) => (value === undefined ? [] : `${name}=${encodeURIComponent(String(value))}`))
      .join("&");
    return url;
  }

  private async exchange(
    { method, signal, graceMs = 0 }: Call,
    url: URL,
    payload: Payload,
  ): Promise<{ response: Response; body?: object } | ConnectionError> {
    const { fetch = globalThis.fetch, timeoutSeconds = 60 } = this.options;
    const headers = await this.authorized(method, url, payload);
    const ending = new AbortController();
    const endIn = (ms: number) => setTimeout(() => ending.abort(new DOMException("Timed out", "TimeoutError")), ms);
    const timers = [endIn(Math.min(timeoutSeconds * 1000, LONGEST_TIMER_MS))];
    const stopListening = onAbort(signal, () => timers.push(endIn(graceMs)));
    try {
      // A redirect would turn a POST into a GET, or take credentials elsewhere.
      const response = await fetch(url, {
        method,
        headers,
        body: payload.body,
        redirect: "manual",
        signal: ending.signal,
      });
      return { response, body: objectIn(await response.text()) };
    } catch (error) {
      signal?.throwIfAborted();
      return connectionError(error, url);
    } finally {
      stopListening();
      for (const timer of timers) clearTimeout(timer);
    }
  }

  private async authorized(method: string, url: URL, { headers, body }: Payload): Promise<Headers> {
    const { token, aws } = this.options;
    if (aws) {
      const { accessKeyId, secretAccessKey, sessionToken } = await valueOrAsked(aws.credentials);
      const scope = { service: "execute-api", region: this.region, accessKeyId, secretAccessKey, sessionToken };
      return (await new AwsV4Signer({ method, url: url.href, headers, body, ...scope }).sign()).headers;
    }
    if (!token) return new Headers(headers);
    const bearer = (await valueOrAsked(token)).trim();
    // The complaint of `Headers` would quote it.
    if (!/^[!-~]+$/.test(bearer)) throw new TypeError("The token is empty, or has characters that no token has.");
    return new Headers({ ...headers, authorization: `Bearer ${bearer}` });
  }
}

async function valueOrAsked<T extends string | AwsCredentials>(given: T | (() => T | Promise<T>)): Promise<T> {
  return typeof given === "function" ? given() : given;
}

async function payloadOf(value: object | undefined): Promise<Payload> {
  if (value === undefined) return { headers: {} };
  const [headers, body] = [{ "content-type": "application/json" }, JSON.stringify(value)];
  const bytes = new Blob([body]);
  if (bytes.size <= LARGEST_PLAIN_BYTES) return { headers, body };
  const packed = await new Response(bytes.stream().pipeThrough(new CompressionStream("gzip"))).arrayBuffer();
  // API Gateway passes a body on unharmed only if its type says that it is not text.
  return { headers: { "content-type": "application/octet-stream", "content-encoding": "gzip" }, body: packed };
}

function objectIn(text: string): object | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === "object" && value !== null ? value : undefined;
  } catch {
    return undefined;
  }
}

/** How long to wait before the next try, or undefined if there should be none. */
function retryPause({ method, isOnceOnly }: Call, response: Response | undefined, tries: number): number | undefined {
  const jitter = 1 + Math.random() / 4;
  const asked = response && askedPause(response.headers.get("retry-after"));
  const isTurnedAway = response?.status === 429;
  const isInvited = response?.status === 503 && asked !== undefined && !isOnceOnly;
  const isLostRead = method === "GET" && (!response || [502, 503, 504].includes(response.status));
  if (!isTurnedAway && !isInvited && !isLostRead) return undefined;
  const waitMs = asked ?? (isTurnedAway ? 500 : 100) * 2 ** Math.min(tries, 6);
  return waitMs <= LONGEST_PAUSE_MS ? waitMs * jitter : undefined;
}

/** `Retry-After` has seconds or a date. */
function askedPause(header: string | null): number | undefined {
  const milliseconds = header && (/^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now());
  return typeof milliseconds === "number" && !Number.isNaN(milliseconds) ? Math.max(0, milliseconds) : undefined;
}
