import * as z from "zod/mini";
import { hostPort, messageOf, now, quote } from "../../util.ts";
import { parseJson } from "../../java/discovery/json.ts";
import type { HttpReply, HttpRequest } from "./http.ts";
import type { Access, Server } from "./settings.ts";

const Grant = z.object({ accessToken: z.string().check(z.regex(/^[!-~]+$/)), tokenTtl: z.number() });
/** The part of a token's life after which it is renewed. */
const RENEW_AFTER = 0.9;
/** Nacos 3.0 answers a wrong password with 500. */
const REFUSALS = new Set([401, 403, 500]);

/**
 * The token for one server. It logs in only once the server has refused a request: a server with authentication off
 * often has no accounts, and Java lets an address name one all the same.
 */
export class Login {
  readonly #access: Access;
  readonly #place: string;
  readonly #send: (request: HttpRequest) => Promise<HttpReply>;
  #token: string | undefined;
  #renewAt = Infinity;
  #renewing: Promise<void> | undefined;

  constructor(access: Access, { http }: Server, send: (request: HttpRequest) => Promise<HttpReply>) {
    this.#access = access;
    this.#place = `Nacos at ${hostPort(http.host, http.port)}`;
    this.#send = send;
  }

  /** Makes a request, and once more with a new token if it is forbidden. Rejects if logging in fails. */
  async withToken<Answer>(
    attempt: (token: string | undefined) => Promise<Answer>,
    isForbidden: (answer: Answer) => boolean,
  ): Promise<Answer> {
    // If renewing fails, the old token may still do.
    if (now() >= this.#renewAt) await this.#renew().catch(() => this.#renewAt = Infinity);
    const token = this.#token;
    const answer = await attempt(token);
    if (!isForbidden(answer) || !this.#access.username) return answer;
    if (this.#token === token) await this.#renew();
    return await attempt(this.#token);
  }

  /** What to do about a request that stays forbidden. */
  get advice(): string {
    const { username, namespace } = this.#access;
    return username
      ? `the account may not do that; give ${quote(username)} the right to, in the namespace ${quote(namespace)}`
      : "without a login the account may not do that; set username and password";
  }

  /** The server's words, less the token, which it may quote. */
  withoutToken(text: string): string {
    return this.#token ? text.replaceAll(this.#token, "***") : text;
  }

  #renew(): Promise<void> {
    return this.#renewing ??= this.#logIn().finally(() => this.#renewing = undefined);
  }

  async #logIn(): Promise<void> {
    const { username = "", password = "" } = this.#access;
    const askedAt = now();
    let status: number | undefined;
    try {
      const reply = await this.#send({ path: "/v1/auth/users/login", form: { username, password } });
      status = reply.status;
      if (status !== 200) throw new Error(`HTTP status ${status}`);
      const { accessToken, tokenTtl } = parseJson(Grant, reply.text);
      this.#token = accessToken;
      this.#renewAt = askedAt + RENEW_AFTER * Math.max(1, tokenTtl) * 1000;
    } catch (cause) {
      throw new Error(
        REFUSALS.has(status ?? 0)
          ? `${this.#place} refused the username ${quote(username)} or its password (HTTP status ${status})`
          : `Cannot log in to ${this.#place} (${messageOf(cause)}): check its HTTP port, contextPath and TLS`,
        { cause },
      );
    }
  }
}
