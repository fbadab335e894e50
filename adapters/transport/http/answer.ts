import { RpcError } from "../../../mod.ts";
import type { Call } from "../../../src/adapter.ts";
import { deferred, now } from "../../util.ts";
import type { HttpRequest, HttpResponse } from "../../platform/http/exchange.ts";
import type { Responder } from "./response.ts";

/** A consumer hangs up at its deadline, which may come this many ms before the provider's copy of it. */
const DEADLINE_ERROR = 5;

/** Hears how a handler ended. Each method gives a promise if it goes on using what it was given. */
export interface Outcome {
  succeed(value: unknown): unknown;
  fail(error: RpcError): unknown;
}

/** The response to a call, made as soon as the call ends or is cancelled. */
export class Answer implements Outcome {
  readonly #made = deferred<HttpResponse | Promise<HttpResponse>>();
  readonly #call: Call;
  readonly #request: HttpRequest;
  readonly #responder: Responder;
  #given = false;

  constructor(call: Call, request: HttpRequest, responder: Responder) {
    this.#call = call;
    this.#request = request;
    this.#responder = responder;
    call.onCancel(this.fail);
    call.watchDeadline();
    request.onGone = () =>
      call.expiresAt - now() < DEADLINE_ERROR
        ? call.expire()
        : call.cancel(new RpcError("cancelled", "The caller disconnected"));
    if (request.gone) request.onGone();
  }

  get response(): Promise<HttpResponse | Promise<HttpResponse>> {
    return this.#made.promise;
  }

  succeed(value: unknown): unknown {
    return !this.#given && this.#give(this.#responder.result(value, this.#call));
  }

  readonly fail = (error: RpcError): unknown =>
    !this.#given && this.#give(this.#responder.callFailure(error, this.#call));

  #give(response: HttpResponse | Promise<HttpResponse>): unknown {
    this.#given = true;
    this.#request.onGone = undefined;
    // A call can outlive its request, and must not keep all of that alive.
    this.#call.offCancel(this.fail);
    this.#made.resolve(response);
    return response;
  }
}
