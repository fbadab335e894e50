/** Keeps the comparison of one contract with Java's published definitions up to date. */
import type { Logger, MethodDescriptor, ServiceId } from "../../../mod.ts";
import type { MetadataCenter } from "../../../src/adapter.ts";
import { messageOf, now, type Timer, within } from "../../util.ts";
import { serially } from "../../platform/backend/serial.ts";
import { readDefinitions } from "../api/definition.ts";
import { byText, compareContract, type Difference, type Side } from "./compare.ts";

/** Java stores a definition in the background, so it may come after its provider. The last delay repeats. */
const REREAD_AFTER = [1000, 3000, 10_000, 30_000, 60_000];
const MAX_LOGGED = 1000;

/** How the contract compares with the definition of one Java application. */
export interface Comparison {
  readonly service: ServiceId;
  readonly application: string;
  readonly differences: readonly Difference[];
}

export interface WatchOptions {
  readonly center: Required<Pick<MetadataCenter, "findForeign">>;
  readonly log: Logger;
  readonly side: Side;
  readonly interfaceName: string;
  readonly methods: readonly MethodDescriptor[];
  /** Takes the result of each reading, and tells whether to go on reading once the first few are done. */
  apply(comparisons: readonly Comparison[]): Promise<boolean>;
}

/** Why the method must not be called, if that is so. */
export function reasonToStop({ service, application, differences }: Comparison, method: string): string | undefined {
  const found = differences.find((difference) => difference.stops && difference.method === method);
  return found && `${service.key}.${method} is stopped, since its contract differs from what the Java application ` +
      `${application} has published: ${found.text}. Correct the contract, or write it with dunnart generate`;
}

export class DefinitionWatch {
  /** As of the last reading that succeeded. */
  comparisons: readonly Comparison[] = [];
  /** When the last reading began, on the `now()` clock. */
  readAt = -Infinity;

  readonly #options: WatchOptions;
  readonly #logged = new Set<string>();
  readonly #readInTurn = serially(() => this.#read());
  #byText = new Map<string, Comparison[]>();
  #unreachable = false;
  #rereads = 0;
  #timer: Timer | undefined;
  #closed = false;

  constructor(options: WatchOptions) {
    this.#options = options;
  }

  /** Reads now, and a few times more soon. Resolves when that is applied, or after `wait` ms. It never rejects. */
  async refresh(wait: number): Promise<void> {
    this.#rereads = 0;
    await this.read(wait);
  }

  /** Reads once. Nobody waits for a centre that has just failed to answer. */
  async read(wait: number): Promise<void> {
    const reading = this.#readInTurn();
    const isWaitedFor = wait > 0 && !this.#unreachable;
    if (isWaitedFor && !await within(wait, reading)) this.#unreachable = true;
  }

  /** Logs each difference once. Unless the definition `counts`, it may be out of date and stops nothing. */
  report({ service, application, differences }: Comparison, counts: boolean): void {
    for (const { stops, text, methods } of byText(differences)) {
      const key = `${service.key} ${application} ${counts && stops} ${text}`;
      if (this.#logged.has(key) || this.#logged.size >= MAX_LOGGED) continue;
      this.#logged.add(key);
      const { log } = this.#options;
      const fields = { service: service.key, methods: methods.join(), javaApplication: application };
      if (stops && counts) log.error(`A method is stopped, since its contract differs from Java's: ${text}`, fields);
      else if (counts) log.warn(`A contract differs from Java's: ${text}`, fields);
      else if (stops) {
        log.warn(`A contract differs from that of a Java application that is not running: ${text}`, {
          ...fields,
          fix:
            "if Java callers still have those classes, correct the contract, or they may crash; if not, delete the definition",
        });
      }
    }
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
  }

  async #read(): Promise<void> {
    const { center, log, interfaceName, apply } = this.#options;
    if (this.#closed) return;
    clearTimeout(this.#timer);
    this.readAt = now();
    let goOn = true;
    try {
      const texts = await center.findForeign(interfaceName);
      if (this.#closed) return;
      this.#byText = new Map(texts.map((text) => [text, this.#byText.get(text) ?? this.#compare(text)]));
      this.comparisons = [...this.#byText.values()].flat();
      goOn = await apply(this.comparisons);
      this.#unreachable = false;
    } catch (error) {
      this.#unreachable = true;
      const message = "Cannot read Java's definitions, so a contract is not checked against them yet";
      if (!this.#closed && !this.#logged.has(message)) {
        log.warn(message, { service: interfaceName, reason: messageOf(error) });
      }
      this.#logged.add(message);
    }
    const delay = REREAD_AFTER[this.#rereads++] ?? (goOn ? REREAD_AFTER.at(-1) : undefined);
    if (delay !== undefined && !this.#closed) this.#timer = setTimeout(() => this.read(0), delay);
  }

  #compare(text: string): Comparison[] {
    const { log, methods, side } = this.#options;
    return readDefinitions([text], log).map(({ service, application, classes }) => (
      { service, application, differences: compareContract(methods, classes, service.name, [side]) }
    ));
  }
}
