/** Naming as a real Nacos does it: a connection has one entry in each service, which each registration replaces. */
import { type Peer, refuse } from "./fake_peer.ts";

const PUSH_DELAY = 20;

export function fakeNaming(peers: Set<Peer>, later: (ms: number, work: () => void) => void) {
  const services = new Set<string>();
  /** What operators have set, by service and address. */
  const overrides = new Map<string, object>();
  const due = new Set<string>();
  let clock = 0;

  const keyOf = ({ namespace, groupName, serviceName }) => JSON.stringify([namespace, groupName, serviceName]);

  function infoOf(key: string) {
    const [, groupName, name] = JSON.parse(key);
    const hosts = [...peers].flatMap((peer) => peer.instances.get(key) ?? [])
      .map((instance) => ({ ...instance, ...overrides.get(`${key}${instance.ip}:${instance.port}`) }));
    return { name, groupName, lastRefTime: ++clock, hosts: hosts.filter(({ enabled }) => enabled) };
  }

  function changed(key: string) {
    if (due.has(key)) return;
    due.add(key);
    later(PUSH_DELAY, () => {
      due.delete(key);
      const body = { serviceInfo: infoOf(key) };
      for (const peer of peers) if (peer.subscriptions.has(key)) peer.push("NotifySubscriberRequest", body);
    });
  }

  function register(request, peer: Peer, instances) {
    if (peer.labels.module !== "naming") return refuse(-401, "Client is not connected");
    if (!/^(?!@).((?!@@)[^\u4e00-\u9fa5\s]){0,511}$/.test(request.serviceName)) {
      return refuse(400, "Illegal service name");
    }
    if (instances.some(({ metadata }) => Object.entries(metadata).flat().join("").length > 1024)) {
      return refuse(400, "Metadata is over 1024 characters");
    }
    services.add(keyOf(request));
    peer.instances.set(keyOf(request), instances);
    changed(keyOf(request));
    return {};
  }

  const requestFor = (serviceName: string, place: object) => ({
    namespace: "public",
    groupName: "DEFAULT_GROUP",
    serviceName,
    ...place,
  });
  return {
    handlers: {
      InstanceRequest: (request, peer) =>
        register(request, peer, request.type === "registerInstance" ? [request.instance] : []),
      BatchInstanceRequest: (request, peer) => register(request, peer, request.instances),
      ServiceQueryRequest: (request) => ({ serviceInfo: infoOf(keyOf(request)) }),
      SubscribeServiceRequest(request, peer) {
        peer.subscriptions[request.subscribe ? "add" : "delete"](keyOf(request));
        return { serviceInfo: infoOf(keyOf(request)) };
      },
      ServiceListRequest({ namespace, groupName, pageNo, pageSize }) {
        const names = [...services].map((key) => JSON.parse(key))
          .filter((parts) => parts[0] === namespace && parts[1] === groupName).map((parts) => parts[2]);
        return { count: names.length, serviceNames: names.slice((pageNo - 1) * pageSize, pageNo * pageSize) };
      },
    },
    left: (peer: Peer) => [...peer.instances.keys()].forEach(changed),
    instances: (serviceName: string, place = {}) => infoOf(keyOf(requestFor(serviceName, place))).hosts,
    /** What the console's Edit and Offline buttons do. */
    edit(serviceName: string, port: number, change: { weight?: number; enabled?: boolean }) {
      const key = keyOf(requestFor(serviceName, {}));
      overrides.set(`${key}127.0.0.1:${port}`, change);
      changed(key);
    },
  };
}
