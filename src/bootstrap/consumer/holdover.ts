import type { Lease } from "../../cluster/endpoint.ts";
import { Call } from "../../invoker/call.ts";
import { formatAddress } from "../../ports/address.ts";
import { type MissingProvider, providerKey, type ProviderRecord } from "../../ports/registry.ts";
import type { RpcError } from "../../service/error.ts";
import { ECHO } from "../../service/method.ts";
import { ignore } from "../../util/deferred.ts";
import type { Logger } from "../../util/logger.ts";
import { now, type Timer } from "../../util/time.ts";

/** In ms. */
interface HoldoverTimes {
  /** The pause between two probes of one provider. */
  readonly interval: number;
  /** How long a probe waits for its answer. */
  readonly timeout: number;
  /** How long a lapsed provider that has stopped answering is still probed. */
  readonly silence: number;
  /** How long a provider is held although another could take its calls, by the reason why it is missing. */
  readonly lapsed: number;
  readonly unknown: number;
}

const TIMES: HoldoverTimes = { interval: 3000, timeout: 3000, silence: 30_000, lapsed: 3_600_000, unknown: 120_000 };

/** What a `Holdover` needs of its reference. */
interface HoldoverOwner {
  readonly log: Logger;
  /** Whether the reference could call this provider. */
  wants(record: ProviderRecord): boolean;
  /** The providers that the reference has now, and the state of each one's connection. */
  endpoints(): readonly { readonly listed: ProviderRecord; readonly connection: string }[];
  /** Shares the connection that calls to the provider use. */
  connect(record: ProviderRecord): Promise<Lease>;
  /** Takes the listed providers together with those that are held over. */
  give(records: readonly ProviderRecord[]): void;
}

/** `slow`: connected, but the last probe was not answered in time. `gone` is final. */
type Standing = "answering" | "slow" | "unreachable" | "gone";

interface Held {
  readonly record: ProviderRecord;
  readonly since: number;
  reason: MissingProvider["reason"];
  standing: Standing;
  /** When it was last known to be there. */
  heardAt: number;
  reported?: boolean;
  lease?: Promise<Lease>;
  probe?: Call;
  timer?: Timer;
}

/** Untagged providers take the calls of a tag that has none, but not the other way round. */
function canReplace(other: ProviderRecord, record: ProviderRecord): boolean {
  const tag = other.parameters["dubbo.tag"];
  return !tag || tag === record.parameters["dubbo.tag"];
}

/**
 * Keeps the providers that one registry has lost, for as long as they answer. Each is asked for `$echo`, because a ping
 * would also be answered by another application that has taken over its address.
 */
export class Holdover {
  readonly #owner: HoldoverOwner;
  readonly #times: HoldoverTimes;
  readonly #held = new Map<ProviderRecord, Held>();
  readonly #releasing = new Set<Promise<void>>();
  #listed: readonly ProviderRecord[] = [];
  #inUse: Held[] = [];
  #closed = false;

  constructor(owner: HoldoverOwner, times: HoldoverTimes = TIMES) {
    this.#owner = owner;
    this.#times = times;
  }

  /** The listener to give to `Registry.subscribe`. */
  readonly listener = (listed: readonly ProviderRecord[], missing: readonly MissingProvider[] = []): void => {
    if (this.#closed) return;
    this.#listed = listed;
    const wanted = missing.filter(({ record }) => this.#owner.wants(record));
    const stillMissing = new Set(wanted.map(({ record }) => record));
    for (const [record, held] of this.#held) {
      if (stillMissing.has(record)) continue;
      this.#held.delete(record);
      this.#letGo(held);
    }
    for (const { record, reason } of wanted) {
      const held = this.#held.get(record);
      if (held) held.reason = reason;
    }
    this.#hold(wanted.filter(({ record }) => !this.#held.has(record)));
    this.#give(this.#choose());
  };

  async close(): Promise<void> {
    this.#closed = true;
    for (const held of this.#held.values()) this.#letGo(held);
    await Promise.all(this.#releasing);
  }

  #hold(newlyMissing: readonly MissingProvider[]): void {
    if (newlyMissing.length === 0) return;
    const states = new Map(this.#owner.endpoints().map(({ listed, connection }) => [providerKey(listed), connection]));
    for (const { record, reason } of newlyMissing) {
      const connection = states.get(providerKey(record));
      // One that the reference never had must answer before it gets a call, and has one chance to.
      const held: Held = connection === undefined
        ? { record, reason, since: now(), standing: "unreachable", heardAt: -Infinity }
        : { record, reason, since: now(), standing: connection === "down" ? "gone" : "answering", heardAt: now() };
      this.#held.set(record, held);
      if (held.standing !== "gone") this.#check(held);
    }
  }

  async #check(held: Held): Promise<void> {
    const standing = await this.#probe(held).catch((): Standing => "gone");
    if (held.standing === "gone") return;
    const { interval, silence } = this.#times;
    held.standing = standing;
    if (standing === "answering") held.heardAt = now();
    const hasLeft = standing === "gone" || standing === "unreachable" && held.reason === "unknown";
    const isSilent = now() - held.heardAt > silence;
    const isOverdue = now() - held.since > this.#times[held.reason] && this.#isReplaced(held, this.#wantedListed());
    if (hasLeft || isSilent || isOverdue) this.#letGo(held);
    else held.timer = setTimeout(() => this.#check(held), interval);

    const chosen = this.#choose();
    if (chosen.length !== this.#inUse.length || chosen.some((one, i) => one !== this.#inUse[i])) this.#give(chosen);
    if (standing === "answering" && !held.reported && chosen.includes(held)) {
      held.reported = true;
      const fields = { service: held.record.service.key, address: formatAddress(held.record.address) };
      this.#owner.log.warn("Keeping a provider that answers, although its registry has lost it", fields);
    }
  }

  async #probe(held: Held): Promise<Standing> {
    const { channels: [channel] } = await (held.lease ??= this.#owner.connect(held.record));
    if (held.standing === "gone") return "gone";
    const call = held.probe = new Call(held.record.service, ECHO, ["probe"]);
    call.expiresAt = now() + this.#times.timeout;
    call.watchDeadline();
    try {
      await channel.refer(held.record)(call);
      return "answering";
    } catch (error) {
      const { code } = error as RpcError;
      if (code === "not_found") return "gone";
      if (channel.state !== "up") return "unreachable";
      // Any other error is the provider's own reply, such as a refusal of a caller with no token.
      return code === "timeout" || code === "unavailable" ? "slow" : "answering";
    } finally {
      call.finish();
    }
  }

  /** Those that lapsed and answer keep their share. The rest are called only where nobody else could be. */
  #choose(): Held[] {
    const reachable = [...this.#held.values()].filter(({ standing }) =>
      standing === "answering" || standing === "slow"
    );
    if (reachable.length === 0) return [];
    const isTrusted = ({ standing, reason }: Held) => standing === "answering" && reason === "lapsed";
    const trusted = [...this.#wantedListed(), ...reachable.filter(isTrusted).map(({ record }) => record)];
    const needed = reachable.filter((held) => isTrusted(held) || !this.#isReplaced(held, trusted));
    const answering = needed.filter(({ standing }) => standing === "answering").map(({ record }) => record);
    return needed.filter((held) => held.standing === "answering" || !this.#isReplaced(held, answering));
  }

  #wantedListed(): ProviderRecord[] {
    return this.#listed.filter((record) => this.#owner.wants(record));
  }

  #isReplaced({ record }: Held, others: readonly ProviderRecord[]): boolean {
    return others.some((other) => canReplace(other, record));
  }

  #give(chosen: Held[]): void {
    this.#inUse = chosen;
    this.#owner.give(chosen.length === 0 ? this.#listed : [...this.#listed, ...chosen.map(({ record }) => record)]);
  }

  #letGo(held: Held): void {
    const { lease } = held;
    held.standing = "gone";
    held.lease = undefined;
    clearTimeout(held.timer);
    held.probe?.expire();
    if (!lease) return;
    const released: Promise<void> = lease.then((one) => one.release()).catch(ignore)
      .then(() => void this.#releasing.delete(released));
    this.#releasing.add(released);
  }
}
