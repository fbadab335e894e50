/** Java's URLEncoder, which Dubbo applies to interface names and provider URLs. */

const utf8 = new TextEncoder();

export function percentEncode(text: string): string {
  return [...utf8.encode(text)].map((byte) => `%${byte.toString(16).toUpperCase().padStart(2, "0")}`).join("");
}

/** Escapes "", "." and "..", which cannot be one step of a path. */
export function asPathStep(name: string): string {
  if (name === "") return "%";
  return name === "." || name === ".." ? percentEncode(name) : name;
}

export function javaEncode(text: string): string {
  return asPathStep(text.replace(/[^\w.* -]+/g, percentEncode).replaceAll(" ", "+"));
}

/** Throws on a broken escape. */
export function javaDecode(name: string): string {
  return name === "%" ? "" : decodeURIComponent(name.replaceAll("+", " "));
}
