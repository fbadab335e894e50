/**
 * `passing`: an outage, worth another try. `disabled`: JetStream is off. `missing`: there is no such bucket.
 * `denied`: the account lacks a right. `refused`: the server will not do this as it stands.
 */
type FailureKind = "passing" | "disabled" | "missing" | "denied" | "refused";

/** A request to NATS that failed, sorted by what can be done about it. */
export class NatsFailure extends Error {
  readonly kind: FailureKind;
  /** JetStream's `err_code`, if it gave one. */
  readonly errorCode: number | undefined;

  constructor(kind: FailureKind, message: string, errorCode?: number) {
    super(message);
    this.kind = kind;
    this.errorCode = errorCode;
  }
}

export function kindOf(error: unknown): FailureKind {
  return error instanceof NatsFailure ? error.kind : "refused";
}

/** For `catch`: another way to do what the account may not. */
export function ifDenied<T>(fallback: () => T): (error: unknown) => T {
  return (error) => {
    if (kindOf(error) !== "denied") throw error;
    return fallback();
  };
}

/** Whether only a change of settings or rights can help. */
export function isLasting(error: unknown): boolean {
  return kindOf(error) === "denied" || kindOf(error) === "refused";
}
