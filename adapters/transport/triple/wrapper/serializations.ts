/** The serializations that a wrapper's `serializeType` can name. We write Hessian, and read whichever the peer wrote. */
import { RpcError } from "../../../../mod.ts";
import { quote } from "../../../util.ts";
import { fastjson2Builder } from "../../../java/fastjson2/build.ts";
import { Fastjson2Parser } from "../../../java/fastjson2/parser.ts";
import { type Builder, exact } from "../../../java/hessian/build.ts";
import { type Limits, Parser } from "../../../java/hessian/parser.ts";

/** One value as the wire has it. */
export interface Parsed {
  readonly raw: unknown;
  /** Makes the plain value of it. */
  readonly builder: Builder;
  /** Whether it contains itself. */
  readonly cyclic: boolean;
  /** What it takes in memory, roughly. */
  readonly memory: number;
}

/** Reads one value, or throws an `RpcError`. `depth` is the level that the value counts as being at. */
type ValueReader = (bytes: Uint8Array, limits: Limits, depth: number) => Parsed;

/** Triple's name for Hessian 2. */
export const HESSIAN = "hessian4";

const readHessian: ValueReader = (bytes, limits, depth) => {
  const parser = new Parser(bytes, 0, bytes.length, limits);
  return { raw: parser.value(depth), builder: exact, cyclic: parser.cyclic, memory: parser.memory };
};

/** A Java provider answers in the serialization of its method's last caller, who may be another. */
const readFastjson2: ValueReader = (bytes, limits, depth) => {
  const parser = new Fastjson2Parser(bytes, limits);
  return { raw: parser.value(depth), builder: fastjson2Builder, cyclic: parser.cyclic, memory: parser.memory };
};

/** `writer` is the side that chose the serialization. */
export function readerFor(serializeType: string, writer: "consumer" | "provider"): ValueReader {
  if (serializeType === HESSIAN || serializeType === "hessian2") return readHessian;
  // A consumer that wrote fastjson2 would refuse our reply, after its call had run.
  if (serializeType === "fastjson2" && writer === "provider") return readFastjson2;
  const isName = /^[\w-]{1,32}$/.test(serializeType);
  const fix = isName
    ? `on the Java ${writer} set prefer-serialization to hessian2`
    : "if the method's messages are protobuf, define it so on both sides";
  throw new RpcError("serialization", `Cannot read the ${writer}'s serialization ${quote(serializeType)}: ${fix}`);
}
