import type { RpcError } from "../../../mod.ts";
import type { Call } from "../../../src/adapter.ts";

/** The calls that are running. A long-lived Set would keep every call that passed through it until a full collection. */
export class CallList {
  readonly #calls: (Call | undefined)[] = [];
  readonly #freePlaces: number[] = [];

  /** Gives the call's place, for `remove`. */
  add(call: Call): number {
    const place = this.#freePlaces.pop() ?? this.#calls.length;
    this.#calls[place] = call;
    return place;
  }

  remove(place: number): void {
    this.#calls[place] = undefined;
    this.#freePlaces.push(place);
  }

  cancelAll(reason: RpcError): void {
    for (const call of this.#calls) call?.cancel(reason);
  }
}
