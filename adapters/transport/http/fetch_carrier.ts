import { type Address, RpcError } from "../../../mod.ts";
import { type Call, type ChannelOptions, formatAddress } from "../../../src/adapter.ts";
import { maskAddress, messageOf } from "../../util.ts";
import { BodyBuffer, checkSize, readPieces } from "./bytes.ts";
import { type Carrier, type CarrierOwner, greet, type Post } from "./carrier.ts";
import type { Dialect, Outgoing, Reply } from "./messages.ts";

/** For browsers and Workers. `fetch` does not tell whether a request left, so no failure here is certain not to have run. */
export class FetchCarrier implements Carrier {
  readonly keepsConnections = false;
  readonly #address: Address;
  readonly #options: ChannelOptions;
  readonly #owner: CarrierOwner;
  #opened = false;

  constructor(address: Address, options: ChannelOptions, owner: CarrierOwner) {
    this.#address = address;
    this.#options = options;
    this.#owner = owner;
  }

  async open(signal: AbortSignal): Promise<Dialect> {
    const { ssl } = this.#options;
    const setting = Object.entries(ssl).find(([name, value]) => name.startsWith("client") && value !== undefined)?.[0];
    if (setting && this.#address.tls) {
      throw new Error(`ssl.${setting} cannot apply, as fetch makes TLS connections here`);
    }
    const dialect = await this.ping(signal);
    this.#opened = true;
    return dialect;
  }

  readonly post: Post = (request, call, sent) =>
    this.#owner.exchange(request, (leaving) => this.#fetch(leaving, call, sent));

  ping(signal: AbortSignal): Promise<Dialect> {
    return greet(this.post, this.#options, signal);
  }

  retire(): void {}

  close(): Promise<void> {
    return Promise.resolve();
  }

  async #fetch({ path, headers, body }: Outgoing, call: Call, sent?: () => void): Promise<Reply> {
    if (call.cancelled) throw call.cancelled;
    const url = formatAddress({ ...this.#address, protocol: "http" });
    const { query = "" } = this.#address;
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
      const coming = fetch(url + path + query, init);
      sent?.();
      const response = await coming;
      const { payload } = this.#options;
      const buffer = new BodyBuffer();
      checkSize("reply", Number(response.headers.get("content-length")) || 0, payload);
      await readPieces(response, (piece) => {
        checkSize("reply", buffer.length + piece.length, payload);
        buffer.add(piece);
      });
      // A browser shows a redirect as status 0.
      return { status: response.status || 307, headers: new Map(response.headers), body: buffer.bytes };
    } catch (cause) {
      cancel();
      if (call.cancelled) throw call.cancelled;
      if (cause instanceof RpcError) throw cause;
      const hint = "document" in globalThis
        ? "; if the provider is up, add this page's origin to its allowedOrigins"
        : "";
      // Some runtimes quote the whole URL, and its query may be secret.
      const message = `The request to ${url} failed: ${maskAddress(messageOf(cause))}${hint}`;
      const error = new RpcError("unavailable", message, { cause: query ? undefined : cause });
      if (this.#opened) this.#owner.lost(error);
      throw error;
    } finally {
      call.offCancel(cancel);
    }
  }
}
