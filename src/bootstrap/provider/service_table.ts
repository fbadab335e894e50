import type { Parameters } from "../../config/options.ts";
import type { ExportedMethod, ExportedService } from "../../ports/protocol.ts";
import { refusal } from "../../service/error.ts";
import { matchesService, type ServiceId } from "../../service/method.ts";
import { suggest } from "../../util/suggest.ts";
import { quote } from "../../util/text.ts";

export interface TableEntry extends ExportedService {
  readonly token: string | undefined;
  /** What a registry would list, for in-process references. */
  readonly parameters: Parameters;
  /** True for the runtime's own services. */
  readonly internal: boolean;
}

/** The services that can be reached one way: through one listener, or in-process. */
export class ServiceTable {
  /** Told when a service comes or goes. */
  readonly watchers: Set<() => void> = new Set();
  readonly #services = new Map<string, TableEntry>();

  /** Gives the function that removes it again. */
  add(service: TableEntry): () => void {
    const { key } = service.id;
    if (this.#services.has(key)) throw new TypeError(`${key} is already exported: give one another group or version`);
    const changed = (): void => this.watchers.forEach((watcher) => watcher());
    this.#services.set(key, service);
    changed();
    return () => {
      this.#services.delete(key);
      changed();
    };
  }

  services(): Iterable<TableEntry> {
    return this.#services.values();
  }

  /** `id` may be a pattern, as it is from a consumer that has a direct address and no list to match it against. */
  match(id: ServiceId): TableEntry | undefined {
    return this.#services.get(id.key) ?? [...this.services()].find((service) => matchesService(id, service.id));
  }

  findService(id: ServiceId): TableEntry {
    const service = this.match(id);
    if (service) return service;
    const others = [...this.services()].filter((other) => other.id.name === id.name).map((other) => other.id.key);
    const hint = others.length > 0 ? `check the group and version; it has ${others.join(", ")}` : "check its name";
    throw refusal("not_found", `The provider has no service ${quote(id.key)}: ${hint}`);
  }

  findMethod(id: ServiceId, name: string): ExportedMethod {
    const { methods } = this.findService(id);
    const method = methods.get(name);
    if (method) return method;
    throw refusal("not_found", `${id.name} has no method ${quote(name)}; ${suggest(name, methods.keys())}`);
  }
}
