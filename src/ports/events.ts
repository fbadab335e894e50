/** Where an application or module is in its life. */
export type LifecycleState = "new" | "starting" | "started" | "stopping" | "stopped";

/** What `Bootstrap.on` can report, by event name. */
export interface BootstrapEvents {
  /** The application moved on in its life. */
  state: { state: LifecycleState };
  /** A connection to a provider came up or was lost. */
  connection: { address: string; connected: boolean; error?: Error };
  /** A registry became reachable or unreachable. */
  registry: { address: string; connected: boolean };
  /** The providers listed for a reference changed. `service` is its key. */
  providers: { service: string; addresses: readonly string[] };
  /** A provider's circuit breaker changed state. */
  breaker: { service: string; address: string; state: "closed" | "open" | "half-open" };
  /** A provider was ejected for failing or lagging far more than its peers, or began to get calls again. */
  outlier: { service: string; address: string; ejected: boolean; reason: "errors" | "lag" };
}
