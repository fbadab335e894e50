/** The little that must be understood of the serializations that Dunnart does not speak. */
import { type Frame, HESSIAN2, SERIALIZATION } from "./frame.ts";
import { Input } from "../../java/hessian/input.ts";

const FASTJSON2 = 23;

const NAMES: Readonly<Record<number, string>> = {
  3: "java",
  4: "compactedjava",
  6: "fastjson",
  7: "nativejava",
  8: "kryo",
  9: "fst",
  10: "native-hessian",
  11: "avro",
  12: "protostuff",
  16: "gson",
  18: "jackson",
  21: "protobuf-json",
  22: "protobuf",
  23: "fastjson2",
  25: "kryo2",
  27: "msgpack",
  28: "fury",
};

export function serializationName(flags: number): string {
  return NAMES[flags & SERIALIZATION] ?? `serialization ${flags & SERIALIZATION}`;
}

/** fastjson2 puts a four-byte length before a JSONB value. A string is a tag, perhaps a length, and its bytes. */
function jsonbString(body: Uint8Array): string | undefined {
  const tag = body[4];
  if (tag >= 0x49 && tag <= 0x78) return latin1(body.subarray(5));
  if (!(tag >= 0x79 && tag <= 0x7d)) return undefined;
  const lengthTag = body[5];
  const text = body.subarray(lengthTag === 0x48 ? 10 : lengthTag >= 0x40 ? 8 : lengthTag >= 0x30 ? 7 : 6);
  if (tag === 0x79) return latin1(text);
  const bigEndian = tag === 0x7d || (tag === 0x7b && text[0] !== 0xff);
  return new TextDecoder(tag === 0x7a ? "utf-8" : bigEndian ? "utf-16be" : "utf-16le").decode(text);
}

function latin1(bytes: Uint8Array): string {
  return String.fromCharCode(...bytes);
}

/** Only the start of a foreign body is read: the rest is a stack trace. */
const LONGEST_TEXT = 4096;

/**
 * The one string of an event or an error status. Java writes those in its own first choice of serialization, whatever
 * the caller used, and a default 3.2 provider's is fastjson2. Of any other, the printable bytes are good enough.
 */
export function textOf({ flags, bytes, start, length }: Frame): string {
  if ((flags & SERIALIZATION) === HESSIAN2) {
    try {
      return new Input(bytes, start, start + length).string();
    } catch {
      return "";
    }
  }
  const body = bytes.subarray(start, start + Math.min(length, LONGEST_TEXT));
  if ((flags & SERIALIZATION) === FASTJSON2) return jsonbString(body) ?? "";
  return latin1(body.filter((byte) => byte === 0x0a || (byte >= 0x20 && byte < 0x7f)));
}
