import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import { compareText } from "../../base/collections.ts";
import type { Attributes, Caller, Role } from "../../model/callers.ts";
import type { Table } from "../../store/table.ts";
import { TokenStore } from "../../store/token-store.ts";
import { Problem, unauthenticated } from "../problem.ts";

export interface TokenRequest {
  name: string;
  roles: Role[];
  attributes: Attributes;
  expiresInDays?: number;
  maxBytesPerDay?: number;
}

export interface TokenSummary extends Omit<TokenRequest, "expiresInDays"> {
  id: string;
  createdAt: string;
  createdBy: string;
  expiresAt?: string;
}

export const TOKEN_PREFIX = "vnr_";
const TOKEN = /^vnr_([\da-f]{16})_[\da-f]{64}$/;
const DAY_MS = 86_400_000;

/** A token is 256 random bits, so a slow hash would add nothing. */
const hashOf = (token: string) => createHash("sha256").update(token).digest();

/** API tokens. Only a hash is stored, and it is read for each request, so that revoking takes effect at once. */
export class Tokens {
  private readonly store: TokenStore<TokenSummary & { hash: string }>;

  constructor(catalogTable: Table) {
    this.store = new TokenStore(catalogTable);
  }

  async create(
    { expiresInDays, ...asked }: TokenRequest,
    createdBy: string,
  ): Promise<TokenSummary & { token: string }> {
    const [id, now] = [randomBytes(8).toString("hex"), Date.now()];
    const token = `${TOKEN_PREFIX}${id}_${randomBytes(32).toString("hex")}`;
    const expiresAt = expiresInDays === undefined ? undefined : new Date(now + expiresInDays * DAY_MS).toISOString();
    const summary = { id, ...asked, createdAt: new Date(now).toISOString(), createdBy, expiresAt };
    await this.store.add(id, { ...summary, hash: hashOf(token).toString("hex") });
    return { ...summary, token };
  }

  async list(): Promise<{ tokens: TokenSummary[] }> {
    const tokens = (await this.store.all()).map(({ hash: _hash, ...summary }) => summary);
    return { tokens: tokens.sort((a, b) => compareText(a.createdAt, b.createdAt)) };
  }

  async revoke(id: string, by: string): Promise<{ id: string; revoked: true }> {
    if (await this.store.revoke(id, by)) return { id, revoked: true };
    throw new Problem(404, "unknown_token", `There is no token "${id}". GET /v1/tokens lists them.`);
  }

  async callerOf(token: string): Promise<Caller> {
    const [, id] = TOKEN.exec(token) ?? [];
    const found = id === undefined ? undefined : await this.store.find(id);
    if (!found || !timingSafeEqual(hashOf(token), Buffer.from(found.hash, "hex")))
      throw unauthenticated("The token is unknown, or has been revoked.");
    const { name, roles, attributes, expiresAt, maxBytesPerDay } = found;
    if (expiresAt !== undefined && Date.parse(expiresAt) <= Date.now())
      throw unauthenticated(`The token expired at ${expiresAt}.`);
    return { id: `token ${id}`, name: `${name} (token ${id})`, roles, attributes, maxBytesPerDay };
  }
}
