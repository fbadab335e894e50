import { z } from "zod";
import { defineService } from "../../mod.ts";

export const MiB = 2 ** 20;
export const PROTOCOLS = ["tcp", "ws", "dubbo", "http"] as const;
export type ProtocolName = typeof PROTOCOLS[number];

/** Lower than the defaults, so that the tests reach them quickly. */
export const LIMITS = { payload: 2 * MiB, maxCalls: 800, accepts: 100 };

export interface Vitals {
  /** The handlers that have ever begun, and those in `hold` now. */
  begun: number;
  holding: number;
  polluted: boolean;
}

export interface Target {
  /** Keeps its argument, cancelled or not, until `release`. */
  hold(value: unknown): Promise<void>;
  release(): void;
  bytes(size: number): Uint8Array;
  /** Like `bytes` after `release`, so that all calls have begun before any has a reply. */
  bytesLater(size: number): Promise<Uint8Array>;
  ignore(value: unknown): string;
  vitals(): Vitals;
  /** Heap and buffers after a collection, which is too slow to poll for. */
  live(): number;
}

export interface Streams {
  source(size: number): AsyncIterable<Uint8Array>;
  /** Reads one item, and no more until `release`. */
  sink(items: AsyncIterable<unknown>): Promise<void>;
}

export const Target = defineService<Target>("abuse.Target", {
  hold: {},
  release: {},
  bytes: {},
  bytesLater: {},
  ignore: {},
  vitals: {},
  live: {},
});

export const Checked = defineService("abuse.Checked", { check: { args: [z.array(z.unknown())] } });

export const Streams = defineService<Streams>("abuse.Streams", {
  source: { stream: true },
  sink: { stream: "client" },
});
