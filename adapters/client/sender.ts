import { worseOf } from "../../src/cluster/failure.ts";
import type { Call, Stage } from "../../src/invoker/call.ts";
import { CredentialSource } from "../../src/invoker/credentials.ts";
import { OutgoingCalls } from "../../src/invoker/outgoing.ts";
import type { CallSender } from "../../src/invoker/proxy.ts";
import { type Address, parseAddress } from "../../src/ports/address.ts";
import type { Channel, ChannelOptions } from "../../src/ports/protocol.ts";
import type { Contract } from "../../src/service/contract.ts";
import { refusal, type RpcError } from "../../src/service/error.ts";
import { hasStream, type ServiceId, serviceId } from "../../src/service/method.ts";
import { runDetached } from "../../src/util/callbacks.ts";
import { consoleLogger, type Logger } from "../../src/util/logger.ts";
import { now } from "../../src/util/time.ts";
import type { ClientSettings } from "./options.ts";

/** Each is imported at the first call, so that a bundler can leave a page with only the one that it uses. */
const PROTOCOLS: Readonly<Record<string, () => Promise<typeof import("./ws.ts")>>> = {
  ws: () => import("./ws.ts"),
  http: () => import("./http.ts"),
};
const HEARTBEAT = 60_000;
const CLOSED = "The client was closed";

function addressOf({ url, protocol }: ClientSettings): Address {
  const { parameters, ...address } = parseAddress(`${url}`, undefined, protocol);
  if (!Object.hasOwn(PROTOCOLS, address.protocol)) {
    throw new TypeError(`A client calls ws or http addresses: for ${address.protocol}, use a Bootstrap`);
  }
  if (protocol && protocol !== address.protocol) throw new TypeError(`The url's protocol is not ${protocol}`);
  // The query that goes to the server has lost the keys that a reference would read as its settings.
  const forServer = new URLSearchParams(address.query);
  const settings = Object.keys(parameters).filter((key) => !forServer.has(key));
  if (settings.length > 0) {
    throw new TypeError(`A client reads no settings from its url: give ${settings.join(", ")} as options`);
  }
  return address;
}

/** A consumer's chain with one address and no cluster: deadline > retries > channel. */
export class ClientSender implements CallSender {
  readonly id: ServiceId;
  readonly contract: Contract;
  readonly generic = false;
  readonly isOutline: boolean;
  readonly log: Logger = consoleLogger;
  readonly members: object;

  readonly #settings: ClientSettings;
  readonly #address: Address;
  readonly #outgoing = new OutgoingCalls();
  #channel: Channel | undefined;
  #stage: Stage | undefined;
  #closed = false;

  constructor(contract: Contract, isOutline: boolean, settings: ClientSettings) {
    this.contract = contract;
    this.isOutline = isOutline;
    this.id = serviceId(contract.name, settings.group, settings.version);
    this.#settings = settings;
    this.#address = addressOf(settings);
    const close = (): Promise<void> => this.#close();
    // Where the runtime lacks the symbol, compilers of `await using` look for this one.
    this.members = { $close: close, [Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose")]: close };
  }

  send(call: Call): Promise<unknown> {
    if (this.#closed) call.cancel(refusal("unavailable", CLOSED));
    const { token, timeout: usual } = this.#settings;
    const timeout = call.timeout ?? (hasStream(call.method.kind) ? 0 : usual);
    if (timeout > 0) call.expiresAt = Math.min(call.expiresAt, (call.beganAt = now()) + timeout);
    if (token) call.attachments.token = token;
    return this.#outgoing.guard(call, this.#sendWithRetries);
  }

  readonly #sendWithRetries: Stage = async (call) => {
    const stage = this.#stage ?? await call.unlessCancelled(this.#load());
    let reported: unknown;
    for (let retriesLeft = this.#settings.retries;; retriesLeft--) {
      try {
        return await stage(call);
      } catch (error) {
        const { code, neverRan } = error as RpcError;
        const isSafe = neverRan || (call.method.idempotent && !call.input);
        reported = worseOf(reported, error);
        if (code !== "unavailable" || !isSafe || call.cancelled || retriesLeft === 0) throw reported;
      }
    }
  };

  async #load(): Promise<Stage> {
    const address = this.#address;
    const { openChannel } = await PROTOCOLS[address.protocol]().catch((cause) => {
      throw refusal("unavailable", `Cannot load the client's code for ${address.protocol}`, cause);
    });
    if (this.#closed) throw refusal("unavailable", CLOSED);
    this.#channel ??= openChannel(address, this.#channelOptions());
    return this.#stage ??= this.#channel.refer({ service: this.id, address, parameters: {} });
  }

  #channelOptions(): ChannelOptions {
    const { connectTimeout, payload, maxDepth, credentials, onConnection } = this.#settings;
    const failed = (error: unknown): void => this.log.error("onConnection threw", { error });
    return {
      application: "dunnart-client",
      connectTimeout,
      payload,
      maxDepth,
      heartbeat: HEARTBEAT,
      credentials: typeof credentials === "function" ? CredentialSource.of(credentials) : credentials,
      ssl: {},
      log: this.log,
      changed: (error, tentative) => {
        const { state } = this.#channel!;
        if (tentative || (state !== "up" && state !== "down")) return;
        runDetached(() => onConnection?.(state, error), failed);
      },
    };
  }

  async #close(): Promise<void> {
    this.#closed = true;
    this.#stage = undefined;
    await this.#outgoing.end("all", CLOSED);
    await this.#channel?.close();
  }
}
