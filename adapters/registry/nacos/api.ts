import { hostPort, messageOf } from "../../util.ts";
import { type Connection, isSuccess } from "./connection.ts";
import { type HttpReply, type HttpRequest, sendHttp } from "./http.ts";
import { Login } from "./login.ts";
import type { Body } from "./payload.ts";
import type { Access } from "./settings.ts";

const FORBIDDEN = 403;
const LONGEST_QUOTE = 300;

/** The server has answered, and said no. */
export class Refusal extends Error {
  /** The error code, if it is that of the request's own kind of response. Nacos gives some numbers two meanings. */
  readonly code: number | undefined;
  readonly isForbidden: boolean;

  constructor(message: string, code: number, isOfItsKind: boolean) {
    super(message);
    this.code = isOfItsKind ? code : undefined;
    this.isForbidden = code === FORBIDDEN;
  }
}

export function isRefusal(error: unknown, code: number): boolean {
  return error instanceof Refusal && error.code === code;
}

/** Requests to one server, as the application's account. `what` completes "Cannot ...". */
export class Api {
  readonly #connection: Connection;
  readonly #access: Access;
  readonly #login: Login;
  readonly #ended = new AbortController();

  constructor(connection: Connection, access: Access) {
    this.#connection = connection;
    this.#access = access;
    this.#login = new Login(access, connection.server, (request) => this.#http(request));
    connection.ended.then((reason) => this.#ended.abort(reason));
  }

  async call(type: string, body: Body, what: string): Promise<Body> {
    const answer = await this.#login.withToken(
      (accessToken) => this.#connection.exchange({ type, body }, accessToken ? { accessToken } : {}),
      ({ body }) => body.errorCode === FORBIDDEN,
    );
    if (isSuccess(answer)) return answer.body;
    const code = Number(answer.body.errorCode);
    const said = this.#login.withoutToken(messageOf(answer.body.message ?? "no reason given")).slice(0, LONGEST_QUOTE);
    const message = this.#explain(what, `error ${code}: ${said}`, code);
    throw new Refusal(message, code, answer.type !== "ErrorResponse");
  }

  /** Gives the text of the reply. */
  async get(path: string, query: Record<string, string>, what: string): Promise<string> {
    const { status, text } = await this.#login.withToken(
      (token) => this.#http({ path: `${path}?${new URLSearchParams(query)}`, token }),
      ({ status }) => status === FORBIDDEN,
    );
    if (status !== 200) throw new Refusal(this.#explain(what, `HTTP status ${status}`, status), status, false);
    return text;
  }

  #explain(what: string, reason: string, code: number): string {
    const { host, port } = this.#connection.server.http;
    const advice = code === FORBIDDEN ? `: ${this.#login.advice}` : "";
    return `Cannot ${what} in Nacos at ${hostPort(host, port)} (${reason})${advice}`;
  }

  #http(request: HttpRequest): Promise<HttpReply> {
    return sendHttp(this.#connection.server.http, request, this.#access.ssl, this.#ended.signal);
  }
}
