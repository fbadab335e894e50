import type { Call } from "../../../src/invoker/call.ts";
import { type Address, formatAddress } from "../../../src/ports/address.ts";
import type { ChannelOptions } from "../../../src/ports/protocol.ts";
import { RpcError } from "../../../src/service/error.ts";
import { messageOf } from "../../../src/util/text.ts";
import { checkSize, readBody } from "./bytes.ts";
import type { Dialect, Outgoing, Reply } from "./messages.ts";
import { type Carrier, greet } from "./session.ts";

/** For browsers and Workers. `fetch` does not tell whether a request left, so no failure here is certain not to have run. */
export class FetchCarrier implements Carrier {
  readonly #address: Address;
  readonly #options: ChannelOptions;
  readonly #lose: (error: Error) => void;
  #opened = false;

  constructor(address: Address, options: ChannelOptions, lose: (error: Error) => void) {
    this.#address = address;
    this.#options = options;
    this.#lose = lose;
  }

  async open(signal: AbortSignal): Promise<Dialect> {
    const { ssl, connectTimeout } = this.#options;
    const setting = Object.entries(ssl).find(([name, value]) => name.startsWith("client") && value !== undefined)?.[0];
    if (setting && this.#address.tls) {
      throw new Error(`ssl.${setting} cannot apply, as fetch makes TLS connections here`);
    }
    const dialect = await greet(this.post, this.#options, connectTimeout, signal);
    this.#opened = true;
    return dialect;
  }

  readonly post = async ({ path, headers, body }: Outgoing, call: Call, sent?: () => void): Promise<Reply> => {
    if (call.cancelled) throw call.cancelled;
    const url = formatAddress({ ...this.#address, protocol: "http" });
    const abort = new AbortController();
    const cancel = (): void => abort.abort();
    call.onCancel(cancel);
    try {
      // A redirect would take the credentials and the token elsewhere.
      const init = {
        method: "POST",
        headers,
        body: body as BodyInit,
        redirect: "manual",
        signal: abort.signal,
      } as const;
      const coming = fetch(url + path, init);
      sent?.();
      const response = await coming;
      const bytes = await readBody(response, (size) => checkSize("reply", size, this.#options.payload));
      // A browser shows a redirect as status 0.
      return { status: response.status || 307, headers: new Map(response.headers), body: bytes };
    } catch (cause) {
      cancel();
      if (call.cancelled ?? cause instanceof RpcError) throw call.cancelled ?? cause;
      const hint = "document" in globalThis
        ? "; if the provider is up, add this page's origin to its allowedOrigins"
        : "";
      const error = new RpcError("unavailable", `The request to ${url} failed: ${messageOf(cause)}${hint}`, { cause });
      if (this.#opened) this.#lose(error);
      throw error;
    } finally {
      call.offCancel(cancel);
    }
  };

  retire(): void {}

  close(): Promise<void> {
    return Promise.resolve();
  }
}
