import { build } from "../../adapters/java/hessian/build.ts";
import { type Limits, Parser } from "../../adapters/java/hessian/parser.ts";
import { Writer } from "../../adapters/java/hessian/writer.ts";
import type { JavaType } from "../../adapters/java/types/mod.ts";
import { declaredShape } from "../../adapters/java/types/shape.ts";

export const LIMITS: Limits = { payload: 8 * 2 ** 20, maxDepth: 64 };

export function encode(type: JavaType, value: unknown, limits = LIMITS): Uint8Array {
  const writer = new Writer(limits);
  writer.value(declaredShape(type)!, value);
  return writer.finish().slice();
}

export function parse(bytes: Uint8Array, limits = LIMITS): unknown {
  const parser = new Parser(bytes, 0, bytes.length, limits);
  const raw = parser.value();
  if (parser.at !== bytes.length) throw new RangeError(`${bytes.length - parser.at} bytes are left over`);
  return raw;
}

export function decode(type: JavaType, bytes: Uint8Array, limits = LIMITS): unknown {
  return build(declaredShape(type)!, parse(bytes, limits));
}
