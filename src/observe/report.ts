/** What applications and the monitor collector say to each other. */
import * as z from "zod/mini";
import { defineService, type ServiceContract } from "../service/contract.ts";
import { MAX_SERIES } from "./statistics.ts";

/** One method on one side. The totals run from the application's start, so a lost report loses no call. */
export interface MethodStatistics {
  /** Whether the application served these calls or made them. */
  readonly side: "provider" | "consumer";
  /** The service's key. */
  readonly service: string;
  /** The method's name. */
  readonly method: string;
  /** Calls finished. */
  readonly calls: number;
  /** Those of them that failed. */
  readonly failures: number;
  /** The time that they took together, in ms. */
  readonly elapsed: number;
  /** The longest call since the last report that arrived, in ms. */
  readonly slowest: number;
  /** Calls in flight. */
  readonly active: number;
}

/** What one running application sends to the monitor at each interval. */
export interface MonitorReport {
  /** The version of this format. */
  readonly v: 1;
  /** The application's name. */
  readonly application: string;
  /** Made up at each start. */
  readonly instance: string;
  /** The first address that it serves on, or empty. */
  readonly address: string;
  /** The time since it started, in ms. It orders an instance's reports. */
  readonly uptime: number;
  /** The time until its next report, in ms; 0 in the last one, sent as it stops. */
  readonly interval: number;
  /** Each method that has been called. */
  readonly methods: readonly MethodStatistics[];
}

/** What the collector knows of one instance. Rates come from the difference between the two reports. */
export interface InstanceReports {
  readonly latest: MonitorReport;
  readonly previous?: MonitorReport;
  /** The time since `latest` arrived, in ms. */
  readonly age: number;
}

export interface MonitorService {
  collect(report: MonitorReport): Promise<void>;
  instances(): Promise<InstanceReports[]>;
}

export const MONITOR_NAME = "dunnart.Monitor";
/** The collector's own settings come from its application, so callers take any group and version. */
export const ANY_MONITOR = { group: "*", version: "*" } as const;
export const MAX_NAME = 512;

export function monitorContract(): ServiceContract<MonitorService, MonitorService> {
  const name = z.string().check(z.maxLength(MAX_NAME));
  const amount = z.number().check(z.gte(0));
  const method = z.object({
    side: z.enum(["provider", "consumer"]),
    service: name,
    method: name,
    calls: amount,
    failures: amount,
    elapsed: amount,
    slowest: amount,
    active: amount,
  });
  const report = z.object({
    v: z.literal(1),
    application: name,
    instance: name,
    address: name,
    uptime: amount,
    interval: amount,
    // Each side has one series more, for the overflow.
    methods: z.array(method).check(z.maxLength(MAX_SERIES + 2)),
  });
  return defineService(MONITOR_NAME, {
    collect: { args: [report], idempotent: true },
    instances: { args: [], idempotent: true },
  }) as ServiceContract as ServiceContract<MonitorService, MonitorService>;
}
