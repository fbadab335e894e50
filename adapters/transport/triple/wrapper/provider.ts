/** A provider's messages under the wrapper. */
import { type MethodDescriptor, RpcError } from "../../../../mod.ts";
import { briefError, type Call } from "../../../../src/adapter.ts";
import { buildArguments, isAbsent } from "../../../java/calls/arguments.ts";
import { writeThrowable } from "../../../java/calls/exceptions.ts";
import { nameOf } from "../../../java/calls/failures.ts";
import type { GenericForm } from "../../../java/calls/generic.ts";
import { encodeRecord } from "../../../java/calls/record.ts";
import { type Signature, signatureOf } from "../../../java/calls/signature.ts";
import type { Limits } from "../../../java/hessian/parser.ts";
import { encodingFailure, Writer } from "../../../java/hessian/writer.ts";
import { ANY, declaredShape, typeName } from "../../../java/types/shape.ts";
import type { ProviderCodec } from "../shared/codec.ts";
import { messagesOf } from "../../../platform/grpc/message_schema.ts";
import { flowsOf, wrap, Wrapper } from "./messages.ts";

const UNTYPED: MethodDescriptor = { name: "", javaName: "", kind: "unary", idempotent: false };

/** A protobuf method gets here in a generic call, where its messages are plain objects with no Java types. */
function asJavaSees(method: MethodDescriptor): MethodDescriptor {
  return messagesOf(method) ? UNTYPED : method;
}

export class WrapperProvider implements ProviderCodec {
  readonly isPlainGrpc = false;
  readonly #limits: Limits;
  /** Set for a generic call. */
  readonly #generic: GenericForm | undefined;

  constructor(limits: Limits, generic?: GenericForm) {
    this.#limits = limits;
    this.#generic = generic;
  }

  buildArguments(method: MethodDescriptor, raws: readonly unknown[], cyclic: boolean): unknown[] {
    return buildArguments(signatureOf(asJavaSees(method)), raws, this.#generic !== undefined, cyclic);
  }

  readInput({ method }: Call, bytes: Uint8Array): unknown {
    const { values } = new Wrapper(bytes, "consumer", this.#limits);
    if (values.length !== 1) throw new RpcError("serialization", `A stream item holds ${values.length} values`);
    const [{ raw, cyclic }] = values;
    const asArgument: Signature = {
      ...signatureOf(UNTYPED),
      parameters: method.receives && [flowsOf(asJavaSees(method)).input],
      declared: [declaredShape(method.receives) !== undefined],
    };
    return buildArguments(asArgument, [raw], this.#generic !== undefined, cyclic)[0];
  }

  writeOutput(call: Call, value: unknown): Uint8Array {
    const { output } = flowsOf(asJavaSees(call.method));
    const writer = new Writer(this.#limits);
    try {
      writer.generic = this.#generic === "maps";
      writer.value(isAbsent(output, value) ? ANY : output, value);
      return wrap([writer.finish()], [this.#generic ? ANY.className : typeName(output)], this.#limits);
    } catch (error) {
      throw encodingFailure(error, "serialization", `the result of ${nameOf(call)}`);
    }
  }

  /** It does not throw. */
  writeException(call: Call, error: RpcError): Uint8Array {
    const { throws } = signatureOf(asJavaSees(call.method));
    const encode = (error: RpcError, limits: Limits): Uint8Array => {
      const record = encodeRecord(error, limits);
      const writer = new Writer(limits);
      writeThrowable(writer, error, record, { generic: this.#generic !== undefined, apache: true, throws });
      return wrap([writer.finish()], ["java.lang.Exception"], limits);
    };
    try {
      return encode(error, this.#limits);
    } catch {
      return encode(briefError(error), { payload: Infinity, maxDepth: 2 });
    }
  }
}
