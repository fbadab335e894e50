/** Stands in for a database. Its rows hold more than callers may see, and the strict contracts keep that here. */
import { EventEmitter, once } from "node:events";
import type { Product } from "../contracts.ts";

export interface ProductRow extends Product {
  cost: number;
  grams: number;
  photo?: Blob;
}

const ROWS: ProductRow[] = [
  { id: "tea", name: "Billy tea", price: 850, cost: 310, grams: 250, stock: 40 },
  { id: "hat", name: "Field hat", price: 4900, cost: 2100, grams: 180, stock: 12 },
  { id: "torch", name: "Night torch", price: 3200, cost: 1400, grams: 320, stock: 7 },
  { id: "tent", name: "Desert tent", price: 21_900, cost: 9800, grams: 2600, stock: 2 },
];

export class Store {
  readonly #rows = new Map(ROWS.map((row) => [row.id, row]));
  readonly #events = new EventEmitter().setMaxListeners(0);
  #version = 0;

  list(): ProductRow[] {
    return [...this.#rows.values()];
  }

  find(id: string): ProductRow | undefined {
    return this.#rows.get(id);
  }

  save(row: ProductRow): void {
    this.#rows.set(row.id, row);
    this.#version++;
    this.#events.emit("change");
  }

  /** A slow reader skips to the newest list, so nothing piles up for it. */
  async *watch(signal: AbortSignal): AsyncGenerator<ProductRow[]> {
    while (true) {
      const sent = this.#version;
      yield this.list();
      if (sent === this.#version) {
        await once(this.#events, "change", { signal });
      }
    }
  }
}
