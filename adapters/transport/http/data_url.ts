/** In JSON a Blob is a data URL, as a browser's `FileReader` makes one. A File's has its name and time as parameters. */
import type { BlobContent } from "../../util.ts";
import { fromBase64, toBase64 } from "./bytes.ts";
import { unescapeText } from "./headers.ts";

const HEAD = /^data:([^,]{0,512}?)(?:;name=([^;,]*)(?:;last-modified=(-?\d+))?)?;base64,/;

export async function toDataUrl(content: BlobContent): Promise<string> {
  const { blob, file } = content;
  const type = blob.type.replace(/[%,]|;(?=name=)/g, encodeURIComponent);
  const facts = file ? `;name=${encodeURIComponent(file.name.toWellFormed())};last-modified=${file.lastModified}` : "";
  return `data:${type}${facts};base64,${toBase64(await content.read())}`;
}

/** Undefined if it is not such a URL. It is a File if the URL has a name, or if `needsFile` says so of the Blob. */
export function fromDataUrl(url: unknown, needsFile: (blob: Blob) => boolean): Blob | undefined {
  const head = typeof url === "string" ? HEAD.exec(url) : null;
  const bytes = head && fromBase64(head.input.slice(head[0].length));
  if (!bytes) return;
  const [, type, name, time] = head;
  const blob = new Blob([bytes as Uint8Array<ArrayBuffer>], { type: unescapeText(type) });
  if (name === undefined && !needsFile(blob)) return blob;
  return new File([blob], unescapeText(name ?? ""), { type: blob.type, ...time && { lastModified: Number(time) } });
}
