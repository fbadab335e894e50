/** Someone else's text made fit for a message: quoted, escaped and cut short. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 200 ? `${text.slice(0, 200)}...` : text);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function splitNames(list: string | readonly string[] | undefined): string[] {
  return (typeof list === "string" ? list.split(",") : list ?? []).map((name) => name.trim()).filter(Boolean);
}

/** Whether a setting or parameter of this name holds a secret. */
export function isSecret(key: string): boolean {
  return /password|token|secret|creds|credentials|access-?key/i.test(key);
}

/** An address with its user information and secret query values masked. */
export function maskAddress(address: string): string {
  return address
    .replace(/([?&])([^=&;]*)=([^&]*)/g, (pair, mark, key) => isSecret(key) ? `${mark}${key}=***` : pair)
    .replace(/^([\w+.-]+:\/\/)?[^]*@/, "$1***@");
}
