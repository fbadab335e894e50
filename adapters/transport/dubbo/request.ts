/** The body of a request: five strings that say what is called, the arguments, and the attachments. */
import { type MethodDescriptor, type ProviderRecord, RpcError } from "../../../mod.ts";
import { type Call, type ChannelOptions, refusal } from "../../../src/adapter.ts";
import { now, quote } from "../../util.ts";
import { CREDENTIALS, readRequestAttachments, type Received, RESERVED, writeEntry } from "./attachments.ts";
import { type Frame, HESSIAN2, SERIALIZATION, VERSION } from "./frame.ts";
import { preEncoded } from "../../java/hessian/output.ts";
import { type Limits, Parser } from "../../java/hessian/parser.ts";
import * as T from "../../java/hessian/tokens.ts";
import { encodingFailure, Writer } from "../../java/hessian/writer.ts";
import { at } from "../../java/types/validate.ts";
import type { RequestedMethod, Route } from "../../java/calls/routes.ts";
import { serializationName } from "./serializations.ts";
import { buildArguments, countToSend, typeToSend } from "../../java/calls/arguments.ts";
import {
  type GenericForm,
  genericForm,
  INVOKE_DESCRIPTOR,
  isGeneric,
  isInvoke,
  unwrapGeneric,
  writeGenericTypes,
  writeGenericValues,
} from "../../java/calls/generic.ts";
import { nameOf } from "../../java/calls/failures.ts";
import { joinDescriptors, signatureOf, splitDescriptor, typeNamesFor } from "../../java/calls/signature.ts";

/** A request that has been read, but whose arguments are not yet values. */
export interface Request {
  readonly target: RequestedMethod;
  readonly args: readonly unknown[];
  readonly attachments: Received;
  /** Set for a call through `$invoke`. */
  readonly generic: GenericForm | undefined;
  /** Its id does not fit in 32 bits. */
  readonly wideId: boolean;
  /** Callers older than Dubbo 2.6.3 cannot read a reply that has attachments. */
  readonly takesAttachments: boolean;
  readonly cyclic: boolean;
  readonly memory: number;
}

/** Runs of calls tend to share a descriptor. */
let lastDescriptor = "";
let lastCount = 0;

function countArguments(descriptor: string): number {
  if (descriptor === lastDescriptor) return lastCount;
  const { length } = splitDescriptor(descriptor);
  if (descriptor.length <= 1024) [lastDescriptor, lastCount] = [descriptor, length];
  return length;
}

/**
 * Only Dubbo 2.7 and later name their application, but 2.6 passes on the attachments of the call that it is serving,
 * `input` among them. From 3.2 on, a request's id is a random 64 bits.
 */
export function hasApacheClasses({ attachments, wideId }: Request): boolean {
  return wideId || (attachments.application !== undefined && attachments.rest?.input === undefined);
}

export function readRequest({ flags, high, bytes, start, length }: Frame, limits: Limits): Request {
  if ((flags & SERIALIZATION) !== HESSIAN2) {
    throw refusal(
      "serialization",
      `This provider speaks hessian2, not ${serializationName(flags)}: on the Java consumer set ` +
        "prefer-serialization to hessian2 (in a direct url, prefer.serialization=hessian2)",
    );
  }
  const parser = new Parser(bytes, start, start + length, limits);
  const protocol = parser.name();
  const path = parser.name();
  const version = parser.peek() === T.NULL ? (parser.byte(), "") : parser.name();
  const method = parser.name();
  const descriptor = parser.name();
  const generic = descriptor === INVOKE_DESCRIPTOR && isInvoke(method);
  const argumentCount = countArguments(descriptor);
  const args = [];
  for (let i = 0; i < argumentCount; i++) args.push(parser.value(generic ? -1 : 0));
  const attachments = readRequestAttachments(parser);
  const target: RequestedMethod = {
    path: attachments.path ?? path,
    version: attachments.version ?? version,
    group: attachments.group ?? "",
    method,
    descriptor,
    argumentCount,
  };
  return {
    target,
    args: generic ? unwrapGeneric(target, args) : args,
    attachments,
    generic: generic ? genericForm(attachments.generic) : undefined,
    wideId: high !== 0,
    takesAttachments: protocol === VERSION || /^2\.0\.([3-9]|[1-9]\d)$/.test(protocol),
    cyclic: parser.cyclic,
    memory: parser.memory,
  };
}

export function argumentsOf({ args, cyclic, generic }: Request, { signature }: Route): unknown[] {
  return buildArguments(signature, args, generic !== undefined, cyclic);
}

type WriterOptions = Limits & Pick<ChannelOptions, "application">;

/** Writes the requests for one provider of one service. */
export class RequestWriter {
  /** The group that its calls go to. */
  readonly group: string;

  readonly #options: WriterOptions;
  /** The three strings before the method's name. */
  readonly #opening: Uint8Array;
  /** The start of the attachments, with the entries that never change. */
  readonly #addressing: Uint8Array;
  /** The opening with the name and descriptor, for methods whose types are all declared. */
  readonly #heads = new WeakMap<MethodDescriptor, Uint8Array>();

  constructor(
    { service, parameters }: Pick<ProviderRecord, "service" | "parameters">,
    options: WriterOptions,
    credentials?: string,
  ) {
    const path = parameters.path || service.name;
    const version = service.version || "0.0.0";
    this.group = service.group;
    this.#options = options;
    this.#opening = preEncoded((output) => [VERSION, path, version].forEach((text) => output.string(text)));
    this.#addressing = preEncoded((output) => {
      output.byte(T.MAP);
      writeEntry(output, "path", path);
      writeEntry(output, "interface", service.name);
      writeEntry(output, "version", version);
      if (service.group) writeEntry(output, "group", service.group);
      writeEntry(output, "remote.application", options.application);
      if (credentials !== undefined) writeEntry(output, CREDENTIALS, credentials);
    });
  }

  /** Throws an `RpcError` if the call cannot be written. Its timeout counts from `time`. `added` are further attachments. */
  write(call: Call, time: number = now(), added?: Readonly<Record<string, string>>): Uint8Array {
    const generic = isGeneric(call);
    const writer = new Writer(this.#options);
    try {
      if (generic) this.#writeGeneric(writer, call);
      else this.#writeTyped(writer, call);
      this.#writeAttachments(writer, call, generic, time);
      for (const key in added) writeEntry(writer, key, added[key]);
      writer.byte(T.END);
      return writer.finish();
    } catch (error) {
      throw encodingFailure(error, "invalid_argument", `the arguments of ${nameOf(call)}`);
    }
  }

  #writeTyped(writer: Writer, { method, args }: Call): void {
    const signature = signatureOf(method);
    const { descriptor } = signature;
    const count = countToSend(method, signature, args);
    if (descriptor === undefined) {
      writer.raw(this.#opening);
      writer.string(method.javaName);
      writer.string(joinDescriptors(typeNamesFor(signature, args.slice(0, count))));
    } else writer.raw(this.#heads.get(method) ?? this.#head(method, descriptor));
    let i = 0;
    try {
      for (; i < count; i++) writer.value(typeToSend(signature, i, args[i]), args[i]);
    } catch (error) {
      throw at(error, i);
    }
  }

  #head(method: MethodDescriptor, descriptor: string): Uint8Array {
    const head = preEncoded((output) => {
      output.raw(this.#opening);
      output.string(method.javaName);
      output.string(descriptor);
    });
    this.#heads.set(method, head);
    return head;
  }

  #writeGeneric(writer: Writer, { method, args, genericTypes }: Call): void {
    writer.raw(this.#opening);
    for (const text of ["$invoke", INVOKE_DESCRIPTOR, method.javaName]) writer.string(text);
    writeGenericTypes(writer, genericTypes);
    writeGenericValues(writer, genericTypes, args);
  }

  #writeAttachments(writer: Writer, { sent, expiresAt, method }: Call, generic: boolean, time: number): void {
    writer.raw(this.#addressing);
    if (generic) writeEntry(writer, "generic", "true");
    if (expiresAt !== Infinity && method.kind !== "oneway") {
      writeEntry(writer, "timeout", String(Math.max(1, Math.ceil(expiresAt - time))));
    }
    for (const key in sent) {
      if (RESERVED.has(key)) {
        throw new RpcError("invalid_argument", `The dubbo protocol reserves the attachment ${quote(key)}: rename it`);
      }
      // The deadline, written above, already reflects it.
      if (key !== "timeout") writeEntry(writer, key, sent[key]);
    }
  }
}
