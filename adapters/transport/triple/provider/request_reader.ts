import type { MethodKind } from "../../../../mod.ts";
import { Call, type ExportedMethod, refusal, type ServerOptions, takesStream } from "../../../../src/adapter.ts";
import { genericForm, unwrapGeneric } from "../../../java/calls/generic.ts";
import type { RequestedMethod } from "../../../java/calls/routes.ts";
import { joinDescriptors } from "../../../java/calls/signature.ts";
import { STREAM_OBSERVER } from "../../../java/types/shape.ts";
import { headerOf } from "../../../platform/grpc/headers.ts";
import { frameOf } from "../../../platform/grpc/messages.ts";
import type { ProviderCodec } from "../shared/codec.ts";
import { GENERIC, HAS_ARGUMENTS, readAttachments } from "../shared/headers.ts";
import { ProtobufCodec } from "../protobuf/codec.ts";
import { library } from "../../../platform/grpc/library.ts";
import { messagesOf } from "../../../platform/grpc/message_schema.ts";
import { Wrapper } from "../wrapper/messages.ts";
import { WrapperProvider } from "../wrapper/provider.ts";
import type { RequestHead } from "./head.ts";
import { type MethodTable, type Offer, streamAlike } from "./method_table.ts";
import type { ServedCall } from "./served_call.ts";

/** For gRPC's own services, which read and write their messages themselves. */
const BYTES: ProviderCodec = {
  isPlainGrpc: true,
  readInput: (_call, bytes) => bytes,
  writeOutput: (_call, value) => frameOf(value as Uint8Array),
};

/** The overloads of that kind. Throws if there is none. */
function ofKind(methods: readonly ExportedMethod[], kind: MethodKind): ExportedMethod[] {
  const alike = methods.filter(({ descriptor }) => streamAlike(descriptor.kind, kind));
  if (alike.length > 0) return alike;
  const [{ service, descriptor }] = methods;
  throw refusal("invalid_argument", `${service.key}.${descriptor.name} is ${descriptor.kind}, not ${kind}`);
}

function emptyTarget(): RequestedMethod {
  return { path: "", version: "", group: "", method: "", descriptor: undefined, argumentCount: 0 };
}

/** Turns requests into calls. */
export class RequestReader {
  readonly table: MethodTable;
  readonly #options: ServerOptions;
  readonly #wrapper: WrapperProvider;
  readonly #protobuf: ProtobufCodec;

  constructor(table: MethodTable, options: ServerOptions) {
    this.table = table;
    this.#options = options;
    this.#wrapper = new WrapperProvider(options);
    this.#protobuf = new ProtobufCodec(options);
  }

  /** Gives `served` its call and codec, once as much of the request has come as the handler needs to start. */
  async read(served: ServedCall, offer: Offer): Promise<ExportedMethod> {
    const { head, body } = served;
    const isInvoke = offer.methods.length === 0;
    const methods = head.kind && !isInvoke ? ofKind(offer.methods, head.kind) : offer.methods;
    const codec = served.codec = offer.isBuiltIn ? BYTES : this.#codecFor(head, methods);
    if (codec === this.#protobuf && !library.loaded) await library.load();

    // Overloads that take a stream cannot be told apart by a message, which may never come.
    const streaming = methods.every(({ descriptor }) => takesStream(descriptor.kind)) ? methods[0] : undefined;
    if (streaming && !head.says(HAS_ARGUMENTS)) {
      served.listen(this.#begin(served, streaming, []));
      return streaming;
    }
    const bytes = streaming ? await served.firstMessage() : await body.only();
    if (!(codec instanceof WrapperProvider)) {
      const call = this.#begin(served, methods[0], []);
      call.args = [codec.readInput(call, bytes)];
      return methods[0];
    }

    const wrapper = new Wrapper(bytes, "consumer", this.#options, isInvoke ? -1 : 0);
    body.hold(wrapper.values.reduce((sum, { memory }) => sum + memory, 0));
    const raws = wrapper.values.map(({ raw }) => raw);
    const [method, args] = isInvoke ? this.#invoked(offer, raws) : [this.#overload(methods, wrapper), raws];
    const isCyclic = wrapper.values.some(({ cyclic }) => cyclic);
    const call = this.#begin(served, method, codec.buildArguments(method.descriptor, args, isCyclic));
    if (isInvoke) delete call.sent?.generic;
    if (streaming) served.listen(call);
    return method;
  }

  #codecFor(head: RequestHead, methods: readonly ExportedMethod[]): ProviderCodec {
    if (methods.length === 0) return new WrapperProvider(this.#options, genericForm(headerOf(head.headers, "generic")));
    if (head.says(GENERIC)) return new WrapperProvider(this.#options, "maps");
    return messagesOf(methods[0].descriptor) ? this.#protobuf : this.#wrapper;
  }

  #begin(served: ServedCall, { service, descriptor }: ExportedMethod, args: unknown[]): Call {
    const call = served.call = new Call(service, descriptor, args);
    call.sent = readAttachments(served.head.headers, served.codec!.isPlainGrpc);
    return call;
  }

  /** The method that `$invoke` names, and its arguments. */
  #invoked({ service }: Offer, raws: readonly unknown[]): [ExportedMethod, unknown[]] {
    const target = emptyTarget();
    const args = unwrapGeneric(target, raws);
    const methods = ofKind(this.table.named(service, target.method), "unary");
    return [methods.length === 1 ? methods[0] : this.table.choose(methods, target), args];
  }

  #overload(methods: readonly ExportedMethod[], wrapper: Wrapper): ExportedMethod {
    if (methods.length === 1) return methods[0];
    const { typeNames, values: { length: argumentCount } } = wrapper;
    const isStream = typeNames.at(-1) === STREAM_OBSERVER;
    const takesInput = methods.every(({ descriptor }) => takesStream(descriptor.kind));
    const alike = takesInput ? methods : ofKind(methods, isStream ? "server-stream" : "unary");
    if (alike.length === 1) return alike[0];
    const descriptor = joinDescriptors(typeNames.slice(0, argumentCount));
    return this.table.choose(alike, { ...emptyTarget(), descriptor, argumentCount });
  }
}
