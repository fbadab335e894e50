/**
 * Java's wrapper around values that are not protobuf. A request is `{1: serializeType, 2: arguments, 3: their types}`,
 * and a reply `{1: serializeType, 2: value, 3: its type}`. Each value is serialized by itself.
 */
import { type MethodDescriptor, RpcError, type Schema } from "../../../../mod.ts";
import { returnsStream } from "../../../../src/adapter.ts";
import { guessShape } from "../../../java/calls/guess.ts";
import { MAX_PARAMETERS, signatureOf } from "../../../java/calls/signature.ts";
import type { Limits } from "../../../java/hessian/parser.ts";
import { ANY, declaredShape, descriptorOf, type Shape } from "../../../java/types/shape.ts";
import { encodeFields, type Field, Fields, textOf } from "../../../platform/grpc/protobuf.ts";
import { allocateWithin } from "../shared/codec.ts";
import { HESSIAN, type Parsed, readerFor } from "./serializations.ts";

/** The least share of `payload` that one of several values is held to. */
const LEAST_SHARE = 65536;
const MOST_CACHED_NAMES = 1024;

const HESSIAN_BYTES = new TextEncoder().encode(HESSIAN);
const encodedNames = new Map<string, Uint8Array>();

/** A type's name as `Class.getName()` gives it. */
function encodedName(typeName: string): Uint8Array {
  let bytes = encodedNames.get(typeName);
  if (bytes) return bytes;
  bytes = new TextEncoder().encode(typeName.endsWith("[]") ? descriptorOf(typeName).replaceAll("/", ".") : typeName);
  if (encodedNames.size < MOST_CACHED_NAMES) encodedNames.set(typeName, bytes);
  return bytes;
}

/** The frame of a request or a reply. */
export function wrap(values: readonly Uint8Array[], typeNames: readonly string[], { payload }: Limits): Uint8Array {
  const fields: Field[] = [[1, HESSIAN_BYTES]];
  for (const value of values) fields.push([2, value]);
  for (const name of typeNames) fields.push([3, encodedName(name)]);
  return encodeFields(fields, (size) => allocateWithin(size, payload));
}

/** Spares each message the decoding of the usual name. */
function saysHessian(type: Uint8Array): boolean {
  for (let i = 0; i < type.length; i++) if (type[i] !== HESSIAN_BYTES[i]) return false;
  return type.length === HESSIAN_BYTES.length;
}

/** What a reader may allocate follows from `payload`, which a message's values must share. */
function shareOf({ payload, maxDepth }: Limits, share: number): Limits {
  return { payload: Math.max(Math.min(LEAST_SHARE, payload), Math.ceil(payload * share)), maxDepth };
}

/** A request or a reply that has been read, but whose values are not yet built. */
export class Wrapper {
  readonly values: readonly Parsed[];
  readonly #fields: Fields;

  constructor(bytes: Uint8Array, writer: "consumer" | "provider", limits: Limits, depth = 0) {
    const fields = this.#fields = new Fields(bytes);
    const type = fields.bytes(1);
    const read = readerFor(type && saysHessian(type) ? HESSIAN : textOf(type), writer);
    const values = fields.repeated(2);
    if (values.length > MAX_PARAMETERS) throw new RpcError("too_large", `A call has over ${MAX_PARAMETERS} arguments`);
    this.values = values.length === 1
      ? [read(values[0], limits, depth)]
      : values.map((value) => read(value, shareOf(limits, value.length / bytes.length), depth));
  }

  get typeNames(): string[] {
    return this.#fields.repeated(3).slice(0, MAX_PARAMETERS + 1).map(textOf);
  }
}

/** The types of what flows each way after the arguments. */
interface Flows {
  readonly input: Shape;
  /** Of the result, or of each item of its stream. */
  readonly output: Shape;
}

const flows = new WeakMap<MethodDescriptor, Flows>();

function shapeOf(schema: Schema | undefined, side: "input" | "output"): Shape {
  return schema ? declaredShape(schema) ?? guessShape(schema, side) : ANY;
}

export function flowsOf(method: MethodDescriptor): Flows {
  let known = flows.get(method);
  if (known) return known;
  known = {
    input: shapeOf(method.receives, "input"),
    output: returnsStream(method.kind) ? shapeOf(method.yields, "output") : signatureOf(method).returns,
  };
  flows.set(method, known);
  return known;
}
