import type { Endpoint } from "../../src/ports/cluster.ts";
import type { ConfigData, Parameters } from "../../src/config/options.ts";
import { governance } from "../../src/governance/mod.ts";
import type { Host } from "../../src/ports/host.ts";
import { call, endpoint, recordingLogger, SERVICE } from "../cluster/support.ts";
import { FakeBackend } from "../support/fake_backend.ts";

export const SERVICE_KEY = "test.Demo:1.0.0:";

/** Providers of application `shop`, by the letters that `route` gives. */
export const PROVIDERS: readonly Endpoint[] = [
  "tcp://10.0.0.1:20880?region=eu&env=stable",
  "tcp://10.0.0.2:20880?region=eu&env=gray",
  "tcp://10.0.1.3:20881?region=us&env=stable",
  "ws://10.0.1.4:8080?shard=7",
].map((url) => endpoint(`${url}&application=shop`));

/** The governance feature of application `front`, with no bootstrap around it. */
export async function governed(config: ConfigData = {}, backend = new FakeBackend(), center = backend.configCenter()) {
  const log = recordingLogger();
  const host = { log, config, application: { name: "front" }, configCenter: center };
  return { backend, warnings: log.warnings, feature: await governance(host as unknown as Host) };
}

/** The rules of one of its references. */
export async function reference(parameters: Parameters = { host: "192.168.0.9" }, endpoints = PROVIDERS) {
  const { backend, warnings, feature } = await governed();
  const state = { changes: 0 };
  const rules = await feature.referenceRules!({ service: SERVICE, parameters }, () => state.changes++);
  await rules.follow(endpoints.map(({ provider }) => provider));
  const route = (made = call()) => rules.route(endpoints, made).map((it) => "abcdefgh"[endpoints.indexOf(it)]).join("");
  return { backend, warnings, feature, rules, state, route };
}

export function conditionRule(conditions: unknown[], rest: object = {}): string {
  return JSON.stringify({ configVersion: "v3.0", conditions, ...rest });
}

export function overrideRule(configs: object[], rest: object = {}): string {
  return JSON.stringify({ configVersion: "v3.0", scope: "service", key: SERVICE.key, configs, ...rest });
}
