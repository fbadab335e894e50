import { quote } from "../../util.ts";

/** A server drops a client whose protocol line passes 4 kB, and a key shares its line with the bucket's name. */
const LONGEST_KEY = 2048;

/** Stream names become folder names on the server. */
const LONGEST_NAMESPACE = 128;

/** Dubbo's default group and namespace. */
const DEFAULT_NAMESPACE = "dubbo";

/** Stands in a key for any one part. */
export const ANY = Symbol("any");

function escape(text: string, mark: string): string {
  return Array.from(new TextEncoder().encode(text), (byte) => mark + byte.toString(16).toUpperCase().padStart(2, "0"))
    .join("");
}

/** One part of a key. It is never empty and holds no dot or wildcard, whatever the text. */
function encodePart(text: string): string {
  return text.replace(/[^\w.-]+/g, (run) => escape(run, "=")).replaceAll(".", "/") || "=";
}

/** Undefined for a part that `keyOf` did not write. */
export function decodePart(part: string): string | undefined {
  try {
    const text = part === "=" ? "" : decodeURIComponent(part.replaceAll("/", ".").replaceAll("=", "%"));
    return encodePart(text) === part ? text : undefined;
  } catch {
    return undefined;
  }
}

export function keyOf(...parts: (string | typeof ANY)[]): string {
  const key = parts.map((part) => part === ANY ? "*" : encodePart(part)).join(".");
  if (key.length > LONGEST_KEY) {
    throw new TypeError(`The NATS key ${quote(key)} is longer than ${LONGEST_KEY} characters: use shorter names`);
  }
  return key;
}

export function bucketName(role: string, namespace = ""): string {
  const suffix = namespace === DEFAULT_NAMESPACE ? "" : namespace.replace(/[^A-Za-z\d-]+/g, (run) => escape(run, "_"));
  if (suffix.length > LONGEST_NAMESPACE) {
    throw new TypeError(
      `The namespace ${quote(namespace)} is too long for NATS: use up to ${LONGEST_NAMESPACE} letters`,
    );
  }
  return `dunnart-v1-${role}${suffix && `-${suffix}`}`;
}
