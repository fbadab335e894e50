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

/** An address with its user information and secret query values masked. */
export function maskAddress(address: string): string {
  return address
    .replace(/([?&])([^=&;]*)=([^&]*)/g, (pair, mark, key) => isSecret(key) ? `${mark}${key}=***` : pair)
    .replace(/^([\w+.-]+:\/\/)?[^]*@/, "$1***@");
}
