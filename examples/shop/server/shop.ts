import { randomUUID } from "node:crypto";
import { RpcContext, type ServiceImplementation, type ServiceProxy } from "@dunnart/rpc";
import { type Shipping, Shop } from "../contracts.ts";
import { currentUser } from "./accounts.ts";
import type { ProductRow, Store } from "./store.ts";

export function createShop(store: Store, shipping: ServiceProxy<typeof Shipping>): ServiceImplementation<typeof Shop> {
  function find(id: string): ProductRow {
    const product = store.find(id);
    if (!product) throw Shop.errors.NO_SUCH_PRODUCT({ id });
    return product;
  }

  return {
    list: () => store.list(),

    // The signal fires when the page goes away.
    watch: () => store.watch(RpcContext.current().signal),

    async buy({ id, quantity }) {
      // This call inherits the page's deadline, and is cancelled with it.
      const quote = await shipping.quote({ grams: find(id).grams * quantity });
      // Others may have bought meanwhile, so the stock is read after the wait.
      const product = find(id);
      if (product.stock < quantity) {
        throw Shop.errors.OUT_OF_STOCK({ left: product.stock });
      }
      store.save({ ...product, stock: product.stock - quantity });
      return { product: product.name, quantity, total: product.price * quantity + quote.price, shipping: quote };
    },

    setPhoto(id, photo) {
      if (currentUser.get().role !== "staff") throw Shop.errors.STAFF_ONLY();
      store.save({ ...find(id), photo, photoUrl: `/photos/${id}?v=${randomUUID()}` });
    },
  };
}
