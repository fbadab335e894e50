import { isDeclaredError, RpcError } from "@dunnart/rpc/client";
import { accounts, shop, watchProducts } from "./api.ts";
import * as view from "./view.ts";

async function buy(id: string, quantity: number): Promise<void> {
  try {
    view.addOrder(await shop.buy({ id, quantity }));
  } catch (error) {
    if (!isDeclaredError(error, shop.buy, "OUT_OF_STOCK")) throw error;
    view.showProblem(`Sorry, we have only ${error.data.left} left.`); // `data` has its declared type
  }
}

/** Runs what the visitor asked for, and shows any failure that it does not handle itself. */
async function attempt(action: () => Promise<unknown>): Promise<void> {
  view.showProblem("");
  try {
    await action();
  } catch (error) {
    if (!(error instanceof RpcError)) throw error;
    view.showProblem(error.code === "unauthorized" ? "Please log in first." : error.message);
  }
}

view.onLogIn((name, password) => attempt(async () => view.showUser(await accounts.logIn({ name, password }))));
view.onLogOut(() => attempt(() => accounts.logOut().then(() => view.showUser(null))));
attempt(async () => view.showUser(await accounts.me()));

const actions: view.ProductActions = {
  buy: (id, quantity) => attempt(() => buy(id, quantity)),
  setPhoto: (id, photo) => attempt(() => shop.setPhoto(id, photo)),
};

watchProducts((products) => {
  view.showLive(true);
  for (const product of products) view.showProduct(product, actions);
}, () => view.showLive(false));
