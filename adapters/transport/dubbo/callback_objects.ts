import { RpcError, type ServiceContract } from "../../../mod.ts";
import {
  Call,
  callbackService,
  type ChannelOptions,
  MAX_CALLBACKS,
  type PeerFacts,
  refusal,
  serviceId,
} from "../../../src/adapter.ts";
import { now, quote, tooLarge } from "../../util.ts";
import { asRefusal } from "../../java/calls/failures.ts";
import { Routes } from "../../java/calls/routes.ts";
import { signatureOf } from "../../java/calls/signature.ts";
import { argumentKey, CALLBACK_ID, tooManyCallbackCalls, tooManyCallbacks } from "./callbacks.ts";
import type { DubboConnection } from "./connection.ts";
import { type Frame, type FrameId, TWO_WAY } from "./frame.ts";
import { statusFor, writeError, writeResult } from "./reply.ts";
import { argumentsOf, readRequest, type Request } from "./request.ts";

/** Java reads the number as an int. */
const LAST_ID = 2 ** 31 - 1;

/** The consumer's side of a connection's callbacks: the objects that it has passed, and the provider's calls to them. */
export class CallbackObjects {
  readonly #connection: DubboConnection;
  readonly #options: ChannelOptions;
  readonly #provider: PeerFacts;
  readonly #ids = new WeakMap<object, number>();
  /** By interface, group and number. */
  readonly #held = new Map<string, Routes>();
  readonly #running = new Set<Call>();
  #lastId = 0;

  constructor(connection: DubboConnection, provider: PeerFacts, options: ChannelOptions) {
    this.#connection = connection;
    this.#provider = provider;
    this.#options = options;
  }

  /** Gives `write` the attachments that stand for a call's callbacks. If it succeeds, they are held or released. */
  offer(call: Call, group: string, write: (attachments: Record<string, string>) => Uint8Array): Uint8Array {
    const offered = call.method.callbacks!.map(({ index, release }) => {
      const contract = signatureOf(call.method).parameters![index].contract!;
      const object = Object(call.args[index]);
      const id = `${this.#idOf(object)}`;
      return { index, release, contract, object, id, key: JSON.stringify([contract.name, group, id]) };
    });
    const added = offered.filter(({ release, key }) => !release && !this.#held.has(key));
    if (this.#held.size + added.length > MAX_CALLBACKS) throw tooManyCallbacks();
    const body = write(Object.fromEntries(offered.map(({ index, id }) => [argumentKey(index), id])));
    for (const { key, contract, object } of added) this.#held.set(key, this.#routesTo(object, contract, group));
    for (const { key, release } of offered) if (release) this.#held.delete(key);
    return body;
  }

  /** A request from the provider. */
  async frame(frame: Frame): Promise<void> {
    const { memory } = this.#connection;
    const caller = { high: frame.high, low: frame.low, twoWay: (frame.flags & TWO_WAY) !== 0 };
    let request: Request | undefined, call: Call | undefined, failure: RpcError | undefined;
    try {
      const noRoom = this.#running.size < MAX_CALLBACKS
        ? memory.noRoomForArguments(frame.length, true)
        : tooManyCallbackCalls();
      if (noRoom) throw noRoom;
      request = readRequest(frame, this.#options);
      memory.holdArguments(request.memory);
      const route = this.#routesFor(request).find(request.target);
      call = new Call(route.method.service, route.method.descriptor, argumentsOf(request, route));
      this.#begin(call, request, caller.twoWay);
      const value = await route.method.invoke(call);
      if (!caller.twoWay) return;
      this.#connection.checkRoomToWait();
      this.#connection.sendResult(caller, writeResult(call, route.signature.returns, value, request, this.#options));
    } catch (error) {
      this.#report(caller, failure = call ? error as RpcError : asRefusal(error), request, call);
    } finally {
      memory.holdArguments(-(request?.memory ?? 0));
      call?.finish(failure);
      this.#running.delete(call!);
    }
  }

  oversized({ flags, high, low, length }: Frame): void {
    const error = refusal("too_large", tooLarge(length, this.#options.payload));
    this.#report({ high, low, twoWay: (flags & TWO_WAY) !== 0 }, error);
  }

  ended(): void {
    this.#held.clear();
    for (const call of this.#running) call.cancel(new RpcError("cancelled", "The provider disconnected"));
  }

  #idOf(object: object): number {
    let id = this.#ids.get(object);
    if (id === undefined) this.#ids.set(object, id = this.#lastId = this.#lastId % LAST_ID + 1);
    return id;
  }

  #routesTo(object: object, contract: ServiceContract, group: string): Routes {
    const options = { provider: this.#provider, log: this.#options.log };
    const service = callbackService(contract, serviceId(contract.name, group), object, options);
    return new Routes({ findService: () => service });
  }

  #routesFor({ target: { path, group }, attachments }: Request): Routes {
    const routes = this.#held.get(JSON.stringify([path, group, attachments.rest?.[CALLBACK_ID]]));
    if (!routes) throw refusal("not_found", `The consumer holds no such ${quote(path)}: it may have released it`);
    delete attachments.rest![CALLBACK_ID];
    return routes;
  }

  #begin(call: Call, { attachments }: Request, twoWay: boolean): void {
    const timeout = Number(attachments.countdown ?? attachments.timeout);
    call.sent = attachments.rest;
    if (twoWay && timeout > 0) call.expiresAt = now() + timeout;
    this.#running.add(call);
  }

  #report(caller: FrameId & { twoWay: boolean }, error: RpcError, request?: Request, call?: Call): void {
    if (!caller.twoWay) return this.#options.log.debug("A one-way callback failed", { code: error.code, error });
    // A provider that does not read gets no more errors, so nothing piles up for it. Its own timeout ends the call.
    if (!this.#connection.writable) return;
    const body = writeError(error, request, this.#options, call);
    this.#connection.sendError(caller, statusFor(error, request, call), body);
  }
}
