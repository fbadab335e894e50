import { blamesCredentials, type CredentialSource, withCredentials } from "../../invoker/credentials.ts";
import type { Call, Stage } from "../../ports/call.ts";

/** Sends a call on a session. */
export type Send<Session> = (session: Session, call: Call) => Promise<unknown>;

/** What renewing credentials needs of a channel. */
interface Sessions<Session> {
  isCurrent(session: Session): boolean;
  /** Dials a successor to the current session, which still finishes its calls and streams. */
  replace(session: Session): void;
}

/** The credentials of one channel's connections, and their renewal when a provider refuses a call. */
export class ChannelCredentials<Session extends object> {
  readonly #setting: string | CredentialSource | undefined;
  readonly #sessions: Sessions<Session>;
  readonly #openedWith = new WeakMap<Session, string | undefined>();
  /** New credentials that the next dial need not ask for again. */
  #renewed: Promise<string | undefined> | undefined;

  constructor(setting: string | CredentialSource | undefined, sessions: Sessions<Session>) {
    this.#setting = setting;
    this.#sessions = sessions;
  }

  /** Runs `open` with the credentials for a new connection, and once more if those are refused and there are others. */
  dial(signal: AbortSignal, open: (credentials: string | undefined) => Promise<void>): Promise<void> {
    const renewed = this.#renewed;
    this.#renewed = undefined;
    return withCredentials(this.#setting, signal, open, renewed);
  }

  opened(session: Session, credentials: string | undefined): void {
    this.#openedWith.set(session, credentials);
  }

  /** Like `send`, but a call that never ran for want of good credentials goes to `resend` once they are renewed. */
  renewing(send: Send<Session>, resend: Stage): Send<Session> {
    const source = this.#setting;
    if (typeof source !== "object") return send;
    return (session, call) =>
      send(session, call).catch(async (error) => {
        if (!blamesCredentials(error)) throw error;
        const isRenewed = await call.unlessCancelled(this.#renew(session, source)).catch(() => false);
        // An input stream cannot be read twice.
        if (!isRenewed || !error.neverRan || call.input) throw error;
        return await resend(call);
      });
  }

  /** Replaces a session whose credentials were refused, if there are others. Tells whether it has been replaced. */
  async #renew(session: Session, source: CredentialSource): Promise<boolean> {
    if (!this.#sessions.isCurrent(session)) return true;
    const refused = this.#openedWith.get(session);
    const renewed = source.ask(refused);
    if (await renewed === refused) return false;
    if (this.#sessions.isCurrent(session)) {
      this.#renewed = renewed;
      this.#sessions.replace(session);
    }
    return true;
  }
}
