/** A zip file's entries. yauzl reads its directory; an entry is inflated only when it is asked for. */
import type { Buffer } from "node:buffer";
import { crc32, inflateRawSync } from "node:zlib";
import { messageOf, quote } from "../../util.ts";
import { BadInput } from "./bytes.ts";

const MAX_ENTRIES = 200_000;
const STORED = 0, DEFLATED = 8;
const LOCAL_HEADER = "PK\x03\x04";

export interface ZipEntry {
  readonly name: string;
  /** What the directory says that it unpacks to. `read` refuses it if that is not so. */
  readonly size: number;
  read(): Buffer;
}

/** The parts of yauzl that are used. It ships no types. */
interface Listed {
  readonly fileName: Buffer;
  readonly compressionMethod: number;
  readonly compressedSize: number;
  readonly uncompressedSize: number;
  readonly relativeOffsetOfLocalHeader: number;
  readonly crc32: number;
}
interface Directory {
  readonly entryCount: number;
  on(event: "entry", listener: (entry: Listed) => void): void;
  on(event: "end" | "error", listener: (error: Error) => void): void;
  readEntry(): void;
}
interface Yauzl {
  fromBuffer(data: Buffer, options: object, done: (error: Error | null, directory: Directory) => void): void;
}

async function list(data: Buffer): Promise<Listed[]> {
  const yauzl = (await import("yauzl")).default as Yauzl;
  return await new Promise((resolve, reject) => {
    // Names are only compared and never used as paths, so the library need not vet them.
    yauzl.fromBuffer(data, { lazyEntries: true, decodeStrings: false }, (error, directory) => {
      if (error) return reject(new BadInput("it is not a jar, or is cut short"));
      if (directory.entryCount > MAX_ENTRIES) return reject(new BadInput(`it has more than ${MAX_ENTRIES} entries`));
      const entries: Listed[] = [];
      directory.on("entry", (entry) => {
        entries.push(entry);
        directory.readEntry();
      });
      directory.on("end", () => resolve(entries));
      directory.on("error", (cause) => reject(new BadInput(`its list of entries is corrupt (${cause.message})`)));
      directory.readEntry();
    });
  });
}

function unpack(data: Buffer, entry: Listed): Buffer {
  const { relativeOffsetOfLocalHeader: header, compressionMethod, compressedSize, uncompressedSize } = entry;
  // The data follow a header of 30 bytes, which ends with the lengths of a name and an extra field.
  const start = header + 30 + data.readUInt16LE(header + 26) + data.readUInt16LE(header + 28);
  const packed = data.subarray(start, start + compressedSize);
  if (compressionMethod !== STORED && compressionMethod !== DEFLATED) throw new Error("its compression is unknown");
  const unpacked = compressionMethod === STORED
    ? packed
    : inflateRawSync(packed, { maxOutputLength: Math.max(uncompressedSize, 1) });
  if (unpacked.length !== uncompressedSize || crc32(unpacked) !== entry.crc32) throw new Error("its checksum is wrong");
  return unpacked;
}

/** Throws `BadInput`, and so does the `read` of an entry. */
export async function readZip(data: Buffer): Promise<ZipEntry[]> {
  let listed: Listed[];
  try {
    listed = await list(data);
  } catch (error) {
    // An executable jar begins with a script, which its offsets may not count.
    const start = data.toString("latin1", 0, 2) === "#!" ? data.indexOf(LOCAL_HEADER, 0, "latin1") : -1;
    if (start < 0 || !(error instanceof BadInput)) throw error;
    return await readZip(data.subarray(start));
  }
  if (listed.reduce((sum, { compressedSize }) => sum + compressedSize, 0) > data.length) {
    throw new BadInput("its entries overlap, as in a zip bomb");
  }
  return listed.map((entry) => {
    const name = entry.fileName.toString();
    const read = (): Buffer => {
      try {
        return unpack(data, entry);
      } catch (error) {
        const isBomb = Object(error).code === "ERR_BUFFER_TOO_LARGE";
        const reason = isBomb ? "it unpacks to more than it declares, as in a zip bomb" : messageOf(error);
        throw new BadInput(`its entry ${quote(name)} is corrupt: ${reason}`);
      }
    };
    return { name, size: entry.uncompressedSize, read };
  });
}
