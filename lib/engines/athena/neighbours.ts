import type { AthenaClient } from "@aws-sdk/client-athena";
import { AwsV4Signer } from "aws4fetch";
import { backOff } from "../../store/backoff.ts";
import { EngineError } from "../engine.ts";
import { bounded } from "./errors.ts";

type Service = "s3" | "glue";

export interface Reply {
  readonly status: number;
  readonly headers: Headers;
  readonly body: Buffer;
}

const MOST_ATTEMPTS = 3;
const LOOPBACK = /^(localhost|127\.[\d.]+|\[::1\])$/;

/**
 * The three things that are asked of S3 and Glue directly, with the Athena client's region and credentials. Their own
 * clients would each add more to a cold start than Athena's does.
 */
export class Neighbours {
  constructor(private readonly client: AthenaClient) {}

  /** `location` is an `s3://` address, and both ends of the range are included. */
  async readRange(location: string, first: number, last: number): Promise<Reply> {
    const headers = { range: `bytes=${first}-${last}` };
    return this.send("s3", { method: "GET", url: await this.urlOf(location), headers });
  }

  /** Whoever has it can fetch that one file for that long. */
  async linkTo(location: string, seconds: number, fileName: string): Promise<string> {
    const url = new URL(await this.urlOf(location));
    url.searchParams.set("X-Amz-Expires", String(seconds));
    url.searchParams.set("response-content-disposition", `attachment;filename=${fileName}`);
    return (await this.sign("s3", { method: "GET", url: url.href, signQuery: true })).url.href;
  }

  async callGlue(operation: string, input: object): Promise<Reply> {
    const url = (await this.endpointOf("glue")) ?? `https://glue.${await this.domain()}`;
    const headers = { "content-type": "application/x-amz-json-1.1", "x-amz-target": `AWSGlue.${operation}` };
    return this.send("glue", { method: "POST", url, headers, body: JSON.stringify(input) });
  }

  private async send(service: Service, request: Unsigned): Promise<Reply> {
    const { abortSignal: signal } = bounded();
    for (let attempt = 1; ; attempt++) {
      const isLast = attempt === MOST_ATTEMPTS;
      try {
        const { url, method, headers } = await this.sign(service, request);
        const response = await fetch(url, { method, headers, body: request.body, redirect: "manual", signal });
        const body = Buffer.from(await response.arrayBuffer());
        if (response.status < 500 || isLast) return { status: response.status, headers: response.headers, body };
      } catch {
        if (isLast || signal.aborted)
          throw new EngineError("unavailable", `${service === "s3" ? "S3" : "Glue"} did not answer.`);
      }
      await backOff(attempt);
    }
  }

  private async sign(service: Service, request: Unsigned) {
    const { credentials, region } = this.client.config;
    const { accessKeyId, secretAccessKey, sessionToken } = await credentials();
    const scope = { service, region: await region(), accessKeyId, secretAccessKey, sessionToken };
    return new AwsV4Signer({ ...request, ...scope }).sign();
  }

  private async urlOf(location: string): Promise<string> {
    const [bucket = "", ...key] = location.replace(/^s3:\/\//, "").split("/");
    const path = key.map(encodeURIComponent).join("/");
    const endpoint = await this.endpointOf("s3");
    if (endpoint) return `${endpoint.replace(/\/$/, "")}/${bucket}/${path}`;
    // S3's certificate does not cover a bucket's name that has dots.
    const host = `s3.${await this.domain()}`;
    return bucket.includes(".") ? `https://${host}/${bucket}/${path}` : `https://${bucket}.${host}/${path}`;
  }

  /** An Athena on this machine is an emulator, which serves the others at its own address. */
  private async endpointOf(service: Service): Promise<string | undefined> {
    const { endpoint, serviceConfiguredEndpoint } = this.client.config;
    const given = await endpoint?.();
    const athena = given
      ? `${given.protocol}//${given.hostname}${given.port ? `:${given.port}` : ""}`
      : await serviceConfiguredEndpoint?.();
    const emulator = athena && LOOPBACK.test(new URL(athena).hostname) ? athena : undefined;
    return (
      process.env[`AWS_ENDPOINT_URL_${service.toUpperCase()}`] || emulator || process.env.AWS_ENDPOINT_URL || undefined
    );
  }

  private async domain(): Promise<string> {
    const region = await this.client.config.region();
    return `${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}`;
  }
}

interface Unsigned {
  method: string;
  url: string;
  headers?: Record<string, string>;
  body?: string;
  signQuery?: boolean;
}
