import { RpcError } from "../../../../mod.ts";
import type { Call } from "../../../../src/adapter.ts";
import { tooLarge } from "../../../util.ts";
import { allocateFrame } from "../../../platform/grpc/messages.ts";

/** How a consumer writes one call's messages, as frames, and reads the provider's. Each throws an `RpcError`. */
export interface ConsumerCodec {
  /** Its messages are the user's own protobuf, with no wrapper. */
  readonly isPlainGrpc: boolean;
  writeArguments(call: Call): Uint8Array;
  writeInput(call: Call, item: unknown): Uint8Array;
  /** Reads the result, or an item of its stream. */
  readOutput(call: Call, bytes: Uint8Array): unknown;
}

/** The same for a provider. */
export interface ProviderCodec {
  readonly isPlainGrpc: boolean;
  readInput(call: Call, bytes: Uint8Array): unknown;
  writeOutput(call: Call, value: unknown): Uint8Array;
}

/** Room for a frame, unless its message would pass `payload`. */
export function allocateWithin(size: number, payload: number): Uint8Array {
  if (size > payload) throw new RpcError("too_large", tooLarge(size, payload));
  return allocateFrame(size);
}
