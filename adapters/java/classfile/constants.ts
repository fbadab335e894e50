import { BadInput, type Bytes } from "./bytes.ts";

const UTF8 = 1, LONG = 5, DOUBLE = 6, CLASS = 7;

/** The bytes that follow the tag of each kind of constant that is only skipped. */
const SIZES = new Map([
  [3, 4], // Integer
  [4, 4], // Float
  [LONG, 8],
  [DOUBLE, 8],
  [8, 2], // String
  [9, 4], // Fieldref
  [10, 4], // Methodref
  [11, 4], // InterfaceMethodref
  [12, 4], // NameAndType
  [15, 3], // MethodHandle
  [16, 2], // MethodType
  [17, 4], // Dynamic
  [18, 4], // InvokeDynamic
  [19, 2], // Module
  [20, 2], // Package
]);

/** The JVM's own UTF-8, which encodes each UTF-16 unit by itself. */
function decode(bytes: Uint8Array): string {
  let text = "";
  for (let i = 0; i < bytes.length;) {
    const lead = bytes[i++];
    const following = lead < 0x80 ? 0 : lead >> 5 === 0b110 ? 1 : lead >> 4 === 0b1110 ? 2 : undefined;
    if (following === undefined) throw new BadInput("a name in it is not UTF-8");
    let unit = following === 0 ? lead : lead & 0x3f >> following;
    for (const end = i + following; i < end; i++) {
      if (bytes[i] >> 6 !== 0b10) throw new BadInput("a name in it is not UTF-8");
      unit = unit << 6 | bytes[i] & 0x3f;
    }
    text += String.fromCharCode(unit);
  }
  return text;
}

/** The texts and class names in a class file's constant pool. */
export class Constants {
  /** A text is decoded on first use. A class is the index of its name. */
  readonly #entries: (Uint8Array | string | number | undefined)[] = [undefined];

  constructor(bytes: Bytes) {
    const entries = this.#entries;
    for (const count = bytes.u2(); entries.length < count;) {
      const tag = bytes.u1();
      if (tag === UTF8) entries.push(bytes.take(bytes.u2()));
      else if (tag === CLASS) entries.push(bytes.u2());
      else {
        const size = SIZES.get(tag);
        if (size === undefined) throw new BadInput(`it has a constant of the unknown kind ${tag}`);
        bytes.take(size);
        entries.length += tag === LONG || tag === DOUBLE ? 2 : 1;
      }
    }
  }

  text(index: number): string {
    const entry = this.#entries[index];
    if (typeof entry === "string") return entry;
    if (entry instanceof Uint8Array) return this.#entries[index] = decode(entry);
    throw new BadInput(`its constant ${index} is not a text`);
  }

  className(index: number): string {
    const entry = this.#entries[index];
    if (typeof entry !== "number") throw new BadInput(`its constant ${index} is not a class`);
    return this.text(entry).replaceAll("/", ".");
  }
}
