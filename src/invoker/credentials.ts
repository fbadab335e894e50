import type { CredentialsFunction } from "../config/options.ts";
import { refusal, RpcError } from "../service/error.ts";
import { ON_WORKER } from "../util/platform.ts";
import { now } from "../util/time.ts";
import { runInContext } from "./context.ts";

/** Others wait for a run of the function for at most this long, in ms, so that one that hangs does not block them all. */
const SHARED_FOR = 3000;

interface Run {
  readonly answer: Promise<string | undefined>;
  readonly isRenewal: boolean;
  readonly sharedUntil: number;
}

/** Whether other credentials might have avoided this error. */
export function blamesCredentials(error: unknown): error is RpcError {
  return error instanceof RpcError && (error.code === "unauthorized" || error.status === 401);
}

/** A user's `credentials` function. Those who ask at the same time share one run, as a refresh token works only once. */
export class CredentialSource {
  static readonly #sources = new WeakMap<CredentialsFunction, CredentialSource>();
  static #count = 0;

  /** Its one visible field, which keeps apart the connections of different functions. */
  readonly id: number = ++CredentialSource.#count;
  readonly #function: CredentialsFunction;
  #run: Run | undefined;
  #latest: string | undefined;

  private constructor(given: CredentialsFunction) {
    this.#function = given;
  }

  /** @ignore */
  static of(given: CredentialsFunction): CredentialSource {
    if (!CredentialSource.#sources.has(given)) CredentialSource.#sources.set(given, new CredentialSource(given));
    return CredentialSource.#sources.get(given)!;
  }

  /** The credentials to use now, or in place of the `refused` ones. Rejects as `unauthorized`. */
  ask(refused?: string): Promise<string | undefined> {
    // If the function has replaced the refused credentials already, it need not be told of the refusal.
    const isRenewal = refused !== undefined && refused === this.#latest;
    const shared = this.#run;
    // A run that was not told of the refusal may give the refused credentials again.
    const canShare = shared && now() < shared.sharedUntil && (shared.isRenewal || !isRenewal);
    if (canShare) return shared.answer;
    const answer = this.#call(isRenewal ? refused : undefined).finally(() => {
      if (this.#run?.answer === answer) this.#run = undefined;
    });
    // A Worker's requests cannot wait for each other's promises.
    if (!ON_WORKER) this.#run = { answer, isRenewal, sharedUntil: now() + SHARED_FOR };
    return answer;
  }

  /** Does `work` with the current credentials. If they are refused before it runs, tries once more with new ones. */
  async use<T>(
    work: (credentials: string | undefined) => Promise<T>,
    wait: (answer: Promise<string | undefined>) => Promise<string | undefined>,
    current: Promise<string | undefined> = this.ask(),
  ): Promise<T> {
    const credentials = await wait(current);
    try {
      return await work(credentials);
    } catch (error) {
      if (!blamesCredentials(error)) throw error;
      const renewed = await wait(this.ask(credentials)).catch(() => credentials);
      if (renewed === credentials || !error.neverRan) throw error;
      return await work(renewed);
    }
  }

  async #call(refused: string | undefined): Promise<string | undefined> {
    let answer: unknown;
    try {
      // Its answer serves many calls, so its own calls must not inherit from the one that happened to ask.
      answer = await runInContext(undefined, this.#function, { refused });
    } catch (error) {
      // Its message may quote a secret.
      throw refusal(
        "unauthorized",
        `The credentials function threw ${error instanceof Error ? error.name : "a value"}`,
      );
    }
    if (typeof answer === "string" || answer === undefined || answer === null) {
      return this.#latest = answer ?? undefined;
    }
    throw refusal("unauthorized", `The credentials function must give text or undefined, not ${typeof answer}`);
  }
}

/** Does `work` with the credentials of either kind. It gives up waiting for a function when `signal` fires. */
export function withCredentials<T>(
  setting: string | CredentialSource | undefined,
  signal: AbortSignal,
  work: (credentials: string | undefined) => Promise<T>,
  current?: Promise<string | undefined>,
): Promise<T> {
  if (typeof setting !== "object") return work(setting);
  return setting.use(work, (answer) =>
    new Promise((resolve, reject) => {
      const giveUp = (): void => reject(refusal("unauthorized", "The credentials function did not answer in time"));
      if (signal.aborted) giveUp();
      signal.addEventListener("abort", giveUp);
      answer.finally(() => signal.removeEventListener("abort", giveUp)).then(resolve, reject);
    }), current);
}
