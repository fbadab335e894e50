/** A consumer's messages under the wrapper. */
import type { RpcError } from "../../../../mod.ts";
import type { Call } from "../../../../src/adapter.ts";
import { countToSend, typeToSend } from "../../../java/calls/arguments.ts";
import { EXCEPTION_DEPTH, readThrowable } from "../../../java/calls/exceptions.ts";
import { nameOf } from "../../../java/calls/failures.ts";
import { isGeneric, writeGenericTypes, writeGenericValues } from "../../../java/calls/generic.ts";
import { guessTypeName } from "../../../java/calls/guess.ts";
import { hasStreams } from "../../../java/calls/routes.ts";
import { signatureOf, typeNamesFor } from "../../../java/calls/signature.ts";
import type { Limits } from "../../../java/hessian/parser.ts";
import { encodingFailure, Writer } from "../../../java/hessian/writer.ts";
import { ANY, STREAM_OBSERVER, typeName } from "../../../java/types/shape.ts";
import { at } from "../../../java/types/validate.ts";
import type { ConsumerCodec } from "../shared/codec.ts";
import { flowsOf, wrap, Wrapper } from "./messages.ts";

const INVOKE_TYPES = ["java.lang.String", "java.lang.String[]", "java.lang.Object[]"];

/** Whether it goes through `$invoke`, which carries no streams. */
export function isInvoked(call: Call): boolean {
  return isGeneric(call) && !hasStreams(call.method);
}

export class WrapperConsumer implements ConsumerCodec {
  readonly isPlainGrpc = false;
  readonly #limits: Limits;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  writeArguments(call: Call): Uint8Array {
    try {
      return isInvoked(call) ? this.#writeGeneric(call) : this.#writeTyped(call);
    } catch (error) {
      throw encodingFailure(error, "invalid_argument", `the arguments of ${nameOf(call)}`);
    }
  }

  writeInput(call: Call, item: unknown): Uint8Array {
    const { input } = flowsOf(call.method);
    try {
      const writer = new Writer(this.#limits);
      const name = input.guessed || input === ANY ? guessTypeName(input, item) : typeName(input);
      writer.value(input, item);
      return wrap([writer.finish()], [name], this.#limits);
    } catch (error) {
      throw encodingFailure(error, "serialization", `an item for ${nameOf(call)}`);
    }
  }

  readOutput(call: Call, bytes: Uint8Array): unknown {
    const [value] = new Wrapper(bytes, "provider", this.#limits).values;
    return value ? value.builder.build(isGeneric(call) ? ANY : flowsOf(call.method).output, value.raw) : null;
  }

  readException(call: Call, bytes: Uint8Array): RpcError {
    const [value] = new Wrapper(bytes, "provider", this.#limits, EXCEPTION_DEPTH).values;
    return readThrowable(value?.raw, this.#limits, signatureOf(call.method).throws, call.method.errors, value?.builder);
  }

  #writeTyped({ method, args }: Call): Uint8Array {
    const signature = signatureOf(method);
    const count = countToSend(method, signature, args);
    const values: Uint8Array[] = [];
    try {
      for (let i = 0; i < count; i++) {
        const writer = new Writer(this.#limits);
        writer.value(typeToSend(signature, i, args[i]), args[i]);
        // The next writer takes over the buffer.
        values.push(i < count - 1 ? writer.finish().slice() : writer.finish());
      }
    } catch (error) {
      throw at(error, values.length);
    }
    const typeNames = typeNamesFor(signature, count === args.length ? args : args.slice(0, count));
    if (method.kind === "server-stream") typeNames.push(STREAM_OBSERVER);
    return wrap(values, typeNames, this.#limits);
  }

  #writeGeneric({ method, args, genericTypes }: Call): Uint8Array {
    const parts: ((writer: Writer) => void)[] = [
      (writer) => writer.string(method.javaName),
      (writer) => writeGenericTypes(writer, genericTypes),
      (writer) => writeGenericValues(writer, genericTypes, args),
    ];
    const values = parts.map((write) => {
      const writer = new Writer(this.#limits);
      write(writer);
      return writer.finish().slice();
    });
    return wrap(values, INVOKE_TYPES, this.#limits);
  }
}
