import { hostPort } from "../util/host_port.ts";
import type { ConsumerRecord, ProviderRecord } from "../ports/registry.ts";
import type { ServiceId } from "../service/method.ts";

/** What rules can ask of a consumer or a provider: the fields and parameters that its URL would have in Dubbo. */
export type Lookup = (key: string) => string | undefined;

function common({ service, parameters }: ConsumerRecord, key: string): string | undefined {
  if (key === "interface" || key === "path") return service.name;
  if (key === "group" || key === "version") return service[key] || undefined;
  return Object.hasOwn(parameters, key) ? parameters[key] : undefined;
}

export function providerLookup(provider: ProviderRecord): Lookup {
  const { protocol, host, port } = provider.address;
  return (key) => {
    if (key === "host") return host;
    if (key === "port") return String(port);
    if (key === "address") return hostPort(host, port);
    if (key === "protocol") return protocol;
    return key === "side" ? "provider" : common(provider, key);
  };
}

export function consumerLookup(consumer: ConsumerRecord, application: string, host: () => string): Lookup {
  return (key) => {
    if (key === "host" || key === "address") return host();
    if (key === "application") return application;
    return key === "side" ? "consumer" : common(consumer, key);
  };
}

/** What a service's rules are stored under, before their suffix. */
export function ruleKey({ name, version, group }: ServiceId): string {
  return `${name}:${version}:${group}`;
}
