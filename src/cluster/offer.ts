import type { ProviderRecord } from "../ports/registry.ts";
import type { MethodDescriptor } from "../service/method.ts";
import { splitNames } from "../util/text.ts";

/** How long a provider is believed to lack a method, in ms. It may be replaced without a sign that we can see. */
const BELIEVED_FOR = 10_000;
/** A generic caller can bring any number of method names. */
const MAX_MISSING = 256;

/** Which methods one provider has: by its record, where that lists them, and by what it has refused. */
export class Offer {
  /** When the refusals are forgotten. */
  expiresAt = Infinity;

  readonly #missing = new Set<string>();
  #listed: string | undefined;

  update({ parameters }: ProviderRecord): void {
    this.#listed = parameters.methods ? `,${splitNames(parameters.methods).join()},` : undefined;
  }

  /** True also where the record says nothing of methods. */
  lists({ javaName }: MethodDescriptor): boolean {
    return this.#listed?.includes(`,${javaName},`) ?? true;
  }

  hasRefused({ name }: MethodDescriptor): boolean {
    return this.#missing.has(name);
  }

  /** Tells whether this is news. */
  refused({ name }: MethodDescriptor, time: number): boolean {
    if (this.#missing.has(name) || this.#missing.size >= MAX_MISSING) return false;
    this.#missing.add(name);
    this.expiresAt = time + BELIEVED_FOR;
    return true;
  }

  forgetRefusals(): void {
    this.#missing.clear();
    this.expiresAt = Infinity;
  }
}
