import { RpcError, type ServiceContract } from "../../../mod.ts";
import {
  type Call,
  callbackProxy,
  MAX_CALLBACKS,
  PendingCalls,
  refusal,
  type ServerOptions,
  serviceId,
} from "../../../src/adapter.ts";
import { ignore, tooLarge } from "../../util.ts";
import { signatureOf } from "../../java/calls/signature.ts";
import { argumentKey, CALLBACK_ID, tooManyCallbackCalls, tooManyCallbacks } from "./callbacks.ts";
import type { DubboConnection } from "./connection.ts";
import type { Frame } from "./frame.ts";
import { readReply } from "./reply.ts";
import { RequestWriter } from "./request.ts";

/** Dubbo's default, for a callback that came with a call that had no timeout. */
const DEFAULT_TIMEOUT = 1000;

/** The provider's side of a connection's callbacks: a proxy for each of the consumer's objects, and the calls to them. */
export class CallbackProxies extends PendingCalls<RequestWriter> {
  protected readonly connection: DubboConnection;
  readonly #options: ServerOptions;
  readonly #proxies = new Map<string, object>();

  constructor(connection: DubboConnection, consumer: string, options: ServerOptions) {
    super(consumer, ignore);
    this.connection = connection;
    this.#options = options;
  }

  /** Puts a proxy in the place of each callback argument. `timeout` is the call's, or 0. */
  attach(call: Call, timeout: number): void {
    const { service, method, sent = {} } = call;
    for (const { index, release } of method.callbacks!) {
      const id = sent[argumentKey(index)];
      delete sent[argumentKey(index)];
      if (!/^-?\d{1,10}$/.test(id ?? "")) {
        throw refusal(
          "invalid_argument",
          `Argument ${index + 1} of ${service.key}.${method.name} must be sent as a callback. A Java consumer with a ` +
            `direct url needs ${method.javaName}.${index}.callback=${!release}&${method.javaName}.return=true`,
        );
      }
      const contract = signatureOf(method).parameters![index].contract!;
      const key = JSON.stringify([contract.name, service.group, id]);
      const proxy = this.#proxies.get(key) ?? this.#proxy(key, contract, service.group, id, timeout || DEFAULT_TIMEOUT);
      if (release) this.#proxies.delete(key);
      else if (this.#proxies.has(key) || this.#proxies.size < MAX_CALLBACKS) this.#proxies.set(key, proxy);
      else throw tooManyCallbacks();
      call.args[index] = proxy;
    }
  }

  /** A reply from the consumer. */
  frame(frame: Frame): void {
    const pending = frame.high === 0 && this.find(frame.low);
    if (!pending) return;
    try {
      this.succeed(pending, readReply(frame, pending.call, this.#options));
    } catch (error) {
      this.fail(pending, error);
    }
  }

  oversized({ high, low, length }: Frame): void {
    const pending = high === 0 && this.find(low);
    if (pending) this.fail(pending, new RpcError("too_large", tooLarge(length, this.#options.payload)));
  }

  protected sendCall(id: number, writer: RequestWriter, call: Call, time: number): void {
    this.connection.sendRequest(id, call.method.kind !== "oneway", writer.write(call, time));
  }

  /** The protocol cannot cancel a callback. */
  protected sendCancel(): void {}

  #proxy(key: string, contract: ServiceContract, group: string, id: string, timeout: number): object {
    // Java exports a callback in the group of the call that carried it, with no version.
    const service = serviceId(contract.name, group);
    const writer = new RequestWriter({ service, parameters: {} }, this.#options);
    const send = (call: Call): Promise<unknown> => {
      const refused = this.#refusal(key, contract);
      if (refused) return Promise.reject(refused);
      call.attachments[CALLBACK_ID] = id;
      return this.begin(writer, call);
    };
    return callbackProxy(contract, service, send, { timeout, log: this.#options.log });
  }

  #refusal(key: string, { name }: ServiceContract): RpcError | undefined {
    if (this.connection.ended) return refusal("unavailable", `The consumer that gave this ${name} has disconnected`);
    if (!this.#proxies.has(key)) return refusal("unavailable", `The consumer has released this ${name}`);
    return this.callsInFlight < MAX_CALLBACKS ? undefined : tooManyCallbackCalls();
  }
}
