/** Where things are kept. All but the `dunnart` folders are Dubbo's own layout. */
import type { Audience } from "../../java/discovery/store.ts";
import { asPathStep, javaEncode, percentEncode } from "../../java/discovery/url_encoding.ts";

export const PROVIDER_FOLDERS: Record<Audience, string> = { java: "providers", native: "dunnart-providers-v1" };

/** For the names that Dubbo uses as they are: only what a node's name cannot hold is escaped. */
export function segment(text: string): string {
  return asPathStep(text.replace(/(?:[%/]|[^ -~\u00a0-\ud7ff\uf900-\uffef])+/g, percentEncode));
}

export function fromSegment(name: string): string {
  try {
    return name === "%" ? "" : decodeURIComponent(name);
  } catch {
    return name;
  }
}

/** Dubbo lets a group be a path of several levels. */
function rootOf(group: string): string {
  return group.split("/").filter(Boolean).map((part) => `/${segment(part)}`).join("");
}

export class Paths {
  readonly root: string;
  readonly #services: string;

  constructor(group: string | undefined) {
    this.root = rootOf(group || "dubbo");
    this.#services = rootOf(group || "services");
  }

  providers(interfaceName: string, audience: Audience = "java"): string {
    return `${this.root}/${javaEncode(interfaceName)}/${PROVIDER_FOLDERS[audience]}`;
  }

  withdrawals(interfaceName: string): string {
    return `${this.root}/${javaEncode(interfaceName)}/dunnart-withdrawn-v1`;
  }

  consumers(interfaceName: string): string {
    return `${this.root}/${javaEncode(interfaceName)}/consumers`;
  }

  instances(application: string): string {
    return `${this.#services}/${segment(application)}`;
  }

  get mappings(): string {
    return `${this.root}/mapping`;
  }

  mapping(interfaceName: string): string {
    return `${this.mappings}/${segment(interfaceName)}`;
  }

  revision(application: string, revision: string): string {
    return `${this.root}/metadata/${segment(application)}/${segment(revision)}`;
  }

  javaDefinitions(interfaceName: string): string {
    return `${this.root}/metadata/${javaEncode(interfaceName)}`;
  }

  definitions(interfaceName: string): string {
    return `${this.root}/${javaEncode(interfaceName)}/dunnart-definitions-v1`;
  }

  configGroup(group: string): string {
    return `${this.root}/config/${segment(group)}`;
  }

  config(group: string, key: string): string {
    return `${this.configGroup(group)}/${segment(key)}`;
  }
}
