import type { DescMessage } from "@bufbuild/protobuf";
import { RpcError, type RpcErrorCode } from "../../../../mod.ts";
import type { Call, WireLimits } from "../../../../src/adapter.ts";
import { messageOf } from "../../../util.ts";
import { PREFIX_SIZE } from "../../../platform/grpc/messages.ts";
import { allocateWithin, type ConsumerCodec, type ProviderCodec } from "../shared/codec.ts";
import { library } from "../../../platform/grpc/library.ts";
import { messagesOf, wellFormed } from "../../../platform/grpc/message_schema.ts";
import { toMessage } from "../../../platform/grpc/to_message.ts";

/** Plain gRPC, for either side. The library must have been loaded. */
export class ProtobufCodec implements ConsumerCodec, ProviderCodec {
  readonly isPlainGrpc = true;
  readonly #payload: number;
  readonly #readOptions: { readUnknownFields: boolean; recursionLimit: number };

  constructor({ payload, maxDepth }: WireLimits) {
    this.#payload = payload;
    this.#readOptions = { readUnknownFields: true, recursionLimit: maxDepth };
  }

  writeArguments(call: Call): Uint8Array {
    return this.#write(messagesOf(call.method)!.input.message, call.args[0], "invalid_argument");
  }

  writeInput(call: Call, item: unknown): Uint8Array {
    return this.#write(messagesOf(call.method)!.input.message, item, "serialization");
  }

  writeOutput(call: Call, value: unknown): Uint8Array {
    return this.#write(messagesOf(call.method)!.output.message, value, "serialization");
  }

  readInput(call: Call, bytes: Uint8Array): unknown {
    const message = this.#read(messagesOf(call.method)!.input.message, bytes);
    wellFormed.add(message);
    return message;
  }

  readOutput(call: Call, bytes: Uint8Array): unknown {
    return this.#read(messagesOf(call.method)!.output.message, bytes);
  }

  #write(type: DescMessage, value: unknown, mismatch: RpcErrorCode): Uint8Array {
    let bytes: Uint8Array;
    try {
      bytes = library.loaded!.toBinary(type, toMessage(type, value));
    } catch (cause) {
      throw new RpcError(mismatch, `Cannot encode a ${type.typeName}: ${messageOf(cause)}`, { cause });
    }
    const frame = allocateWithin(bytes.length, this.#payload);
    frame.set(bytes, PREFIX_SIZE);
    return frame;
  }

  #read(type: DescMessage, bytes: Uint8Array): object {
    try {
      return library.loaded!.fromBinary(type, bytes, this.#readOptions);
    } catch (cause) {
      throw new RpcError("serialization", `Cannot decode a ${type.typeName}: ${messageOf(cause)}`, { cause });
    }
  }
}
