import type { CredentialsFunction } from "../../src/config/options.ts";
import { LONGEST_DELAY } from "../../src/util/time.ts";

/** The settings of a client. */
export interface ClientOptions {
  /** A `ws`, `wss`, `http` or `https` address. In a page it may be relative, as `/rpc` is. */
  url: string | URL;
  /** The protocol of a relative `url`. @default "http" */
  protocol?: "ws" | "http";
  /** The service's group. */
  group?: string;
  /** The service's version. */
  version?: string;
  /** The service's token. */
  token?: string;
  /** For the provider's `authenticate` hook. A function is asked at each connection, and again after a refusal. */
  credentials?: string | CredentialsFunction;
  /** The ms that a call may take, connecting included; 0 means no limit. Streams have none. @default 10000 */
  timeout?: number;
  /** The ms that one attempt to connect may take. @default 10000 */
  connectTimeout?: number;
  /** Further attempts of a call that failed as `unavailable`, if it never ran or is idempotent. @default 2 */
  retries?: number;
  /** The most bytes in one message. @default 8388608 */
  payload?: number;
  /** The deepest nesting of a value. @default 64 */
  maxDepth?: number;
  /** Called when the provider is reached, and when it is lost, with the cause. */
  onConnection?: (state: "up" | "down", error?: Error) => void;
}

/** Times are longer than a reference's, because a page may be on a slow network. */
const NUMBERS = { timeout: 10_000, connectTimeout: 10_000, retries: 2, payload: 8_388_608, maxDepth: 64 };
const MAY_BE_ZERO: readonly string[] = ["timeout", "retries"];
const TYPES: Readonly<Record<string, readonly string[]>> = {
  url: ["string", "object"],
  protocol: ["string"],
  group: ["string"],
  version: ["string"],
  token: ["string"],
  credentials: ["string", "function"],
  onConnection: ["function"],
};

export type ClientSettings = ClientOptions & typeof NUMBERS;

/** Checks the options, and fills in the defaults. */
export function toSettings(options: ClientOptions): ClientSettings {
  const fail = (problem: string): never => {
    throw new TypeError(`Cannot create a client: ${problem}`);
  };
  if (!options?.url) fail("give its url, as in createClient(contract, { url })");
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  for (const [key, value] of given) {
    if (key in NUMBERS) {
      const least = MAY_BE_ZERO.includes(key) ? 0 : 1;
      const fits = Number.isInteger(value) && value >= least && value <= LONGEST_DELAY;
      if (!fits) fail(`${key} must be a whole number from ${least} to ${LONGEST_DELAY}`);
    } else if (!(key in TYPES)) {
      fail(`it has no option "${key}"; it has ${Object.keys({ ...TYPES, ...NUMBERS }).join(", ")}`);
    } else if (!TYPES[key].includes(typeof value)) fail(`${key} must be a ${TYPES[key].join(" or ")}`);
  }
  return { ...NUMBERS, ...Object.fromEntries(given) } as ClientSettings;
}
