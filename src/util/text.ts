/** Someone else's text made fit for a message: quoted, escaped and cut short. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 200 ? `${text.slice(0, 200)}...` : text);
}

export function messageOf(error: unknown): string {
  try {
    return error instanceof Error ? error.message : String(error);
  } catch {
    return "a value that cannot be printed";
  }
}

export function splitNames(list: string | readonly string[] | undefined): string[] {
  return (typeof list === "string" ? list.split(",") : list ?? []).map((name) => name.trim()).filter(Boolean);
}

/** Whether a free-form parameter of this name is taken to hold a secret. Settings say so on their schema. */
export function isSecret(key: string): boolean {
  return /pass(word|wd|phrase)|token|secret|creds|credential|(access|api|private)[-._]?key/i.test(key);
}

/** The name of the field that a key in dotted, kebab or camel case stands for. */
export function camelCase(key: string): string {
  return key.replace(/[.-](.)/g, (_, letter) => letter.toUpperCase());
}

/** A host name as DNS and HTTP take it: an international one in Punycode. Undefined if it cannot be one. */
export function asciiHost(host: string): string | undefined {
  if (/^[!-~]*$/.test(host)) return host;
  return URL.canParse(`http://${host}`) ? new URL(`http://${host}`).hostname : undefined;
}

/** A gateway's key may have any name, so the whole query of a web address counts as secret. */
const WEB_QUERY = /((?:(?<![\w+])(?:wss?|https?):\/\/|^\s*[\w.:-]*\/(?!\/)|^\s*\/\/)[^?]*\?)[^]*/i;
/** In the address of a registry, whose other parameters are worth showing. */
const GATEWAY_KEY = /^(code|key|jwt)$|sig|auth/i;

/** An address with its user information and secret query values masked. */
export function maskAddress(address: string): string {
  // What follows an @ in a web query is still the query, and what comes before it may be a password with a ? in it.
  if (WEB_QUERY.test(address) && /\?[^]*@/.test(address)) return address.replace(/(:\/\/|\?)[^]*/, "$1***");
  return address
    .replace(
      /([?&])([^=&;]*)=([^&]*)/g,
      (pair, mark, key) => isSecret(key) || GATEWAY_KEY.test(key) ? `${mark}${key}=***` : pair,
    )
    .replace(/^([\w+.-]+:\/\/)?[^]*@/, "$1***@")
    .replace(WEB_QUERY, "$1***");
}

export function randomHex(bytes: number): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(bytes)), (byte) => byte.toString(16).padStart(2, "0")).join(
    "",
  );
}
