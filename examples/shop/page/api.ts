/** The page imports only the contracts' types, so neither zod nor the server's code is in its bundle. */
import { type ContractOutline, createClient, RpcError } from "@dunnart/rpc/client";
import type { Accounts, Product, Shop } from "../contracts.ts";

const shopOutline: ContractOutline<typeof Shop> = {
  name: "shop.Shop",
  methods: { list: "unary", watch: "server-stream", buy: "unary", setPhoto: "unary" },
};

// Calls go over http, which can set the session cookie and always sends the newest.
export const shop = createClient<typeof Shop>(shopOutline, { url: "/rpc" });
export const accounts = createClient<typeof Accounts>(
  { name: "shop.Accounts", methods: { logIn: "unary", logOut: "unary", me: "unary" } },
  { url: "/rpc" },
);

/** Never ends. A stream is lost with its connection, so this opens it again. */
export async function watchProducts(show: (products: Product[]) => void, onLost: () => void): Promise<never> {
  const live = createClient<typeof Shop>(shopOutline, { url: "/rpc", protocol: "ws" });
  while (true) {
    try {
      for await (const products of live.watch()) show(products);
    } catch (error) {
      if (!(error instanceof RpcError)) throw error;
    }
    onLost();
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
}
