import type { ConfigData } from "./options.ts";

/** The weakest level of every setting. A setting that is absent here has no fixed default. */
export const DEFAULTS = {
  application: { name: "dunnart-app", shutwait: 10_000 },
  module: { name: "default", background: false, checkReferenceTimeout: 30_000 },
  protocol: {
    host: "127.0.0.1",
    listen: true,
    threads: 16_384,
    queues: 0,
    accepts: 16_384,
    payload: 8_388_608,
    heartbeat: 60_000,
    handshakeTimeout: 5000,
    maxDepth: 64,
    maxCalls: 16_384,
  },
  provider: {
    export: true,
    register: true,
    delay: 0,
    weight: 100,
    warmup: 600_000,
    executes: 0,
    tps: 0,
    tpsInterval: 1000,
  },
  consumer: {
    timeout: 1000,
    retries: 2,
    cluster: "failover",
    loadbalance: "random",
    check: true,
    init: true,
    lazy: false,
    sticky: false,
    actives: 0,
    connections: 0,
    connectTimeout: 3000,
    retryBudget: { ratio: 0.2, minPerSecond: 10 },
    circuitBreaker: { enabled: true, failures: 5, cooldown: 5000, lastResort: true },
  },
} as const satisfies ConfigData;
