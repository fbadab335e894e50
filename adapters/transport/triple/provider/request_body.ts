import type { ServerHttp2Stream } from "node:http2";
import { RpcError } from "../../../../mod.ts";
import type { MemoryAccount } from "../../../../src/adapter.ts";
import { contentOf, type Message, MessageSplitter, PREFIX_SIZE } from "../../../platform/grpc/messages.ts";
import { STREAM_WINDOW } from "../../../platform/http2/connection.ts";
import { MessageQueue } from "../shared/streams.ts";

/** Whoever reads a request's stream of input. */
interface InputReader {
  decode(bytes: Uint8Array): unknown;
  wanted(): void;
  /** The stream is at fault, so the call must end whatever its handler makes of the error. */
  failed(error: RpcError): void;
}

/** A request's messages, and the memory that they take. Nothing is read until it is asked for. */
export class RequestBody {
  readonly #stream: ServerHttp2Stream;
  readonly #encoding: string | undefined;
  readonly #payload: number;
  readonly #memory: MemoryAccount;
  #held = 0;
  #onFailure: ((error: RpcError) => void) | undefined;
  #failure: RpcError | undefined;

  constructor(stream: ServerHttp2Stream, encoding: string | undefined, payload: number, memory: MemoryAccount) {
    this.#stream = stream;
    this.#encoding = encoding;
    this.#payload = payload;
    this.#memory = memory;
  }

  /** The request's one message, once it has ended. */
  only(): Promise<Uint8Array> {
    return new Promise((resolve, reject) => {
      let only: Message | undefined;
      const notOne = (count: string) => new RpcError("not_found", `The method takes one message, and got ${count}`);
      this.#read(reject, (message) => {
        if (only) throw notOne("more");
        only = message;
      }, () => {
        if (!only) throw notOne("none");
        const bytes = contentOf(only, this.#encoding, this.#payload);
        if (only.compressed) this.hold(bytes.length);
        resolve(bytes);
      });
    });
  }

  items(reader: InputReader): MessageQueue {
    const stream = this.#stream;
    const queue = new MessageQueue({
      // While it is paused, the runtime may gather a whole window more.
      pause: () => {
        stream.pause();
        this.hold(STREAM_WINDOW);
      },
      resume: () => {
        this.#release(STREAM_WINDOW);
        stream.resume();
      },
      wanted: reader.wanted,
      decode: (message) => {
        this.#release(PREFIX_SIZE + message.bytes.length);
        try {
          return reader.decode(contentOf(message, this.#encoding, this.#payload));
        } catch (error) {
          reader.failed(error as RpcError);
          throw error;
        }
      },
    });
    const failed = (error: RpcError): void => {
      queue.abort(error);
      reader.failed(error);
    };
    this.#read(failed, (message) => queue.push(message), () => queue.end());
    return queue;
  }

  /** Counts more memory for this request. Throws if there is no room for it. */
  hold(size: number): void {
    const noRoom = this.#memory.noRoomForArguments(size, false);
    if (noRoom) throw noRoom;
    this.#held += size;
    this.#memory.holdArguments(size);
  }

  /** Stops reading, and fails whoever waits for a message. */
  abort(error: RpcError): void {
    if (this.#failure) return;
    this.#failure = error;
    this.#onFailure?.(error);
  }

  /** The call is over. Whoever still reads the request is told so. */
  close(mayStillBeRead: boolean): void {
    if (mayStillBeRead) this.abort(new RpcError("cancelled", "The call is over"));
    this.#release(this.#held);
  }

  #release(size: number): void {
    const released = Math.min(size, this.#held);
    this.#held -= released;
    this.#memory.holdArguments(-released);
  }

  #read(failed: (error: RpcError) => void, take: (message: Message) => void, ended: () => void): void {
    if (this.#failure) return failed(this.#failure);
    const stream = this.#stream;
    const splitter = new MessageSplitter(this.#payload, take);
    this.#onFailure = failed;
    // With no chunk, the request has ended.
    const read = (chunk?: Uint8Array): void => {
      if (this.#failure) return;
      try {
        if (chunk) {
          this.hold(chunk.length);
          return splitter.push(chunk);
        }
        if (stream.aborted) throw new RpcError("cancelled", "The caller cancelled the call");
        if (splitter.isMidMessage) throw new RpcError("serialization", "The request ends in the middle of a message");
        ended();
      } catch (error) {
        this.abort(error as RpcError);
      }
    };
    if (stream.readableEnded) read();
    else stream.on("data", read).on("end", read);
  }
}
