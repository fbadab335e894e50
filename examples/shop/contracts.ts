/** All that the page, the server and the shipping providers know of each other. */
import { defineService } from "@dunnart/rpc";
import { z } from "zod";

const Cents = z.int().nonnegative();

export const User = z.object({ name: z.string(), role: z.enum(["customer", "staff"]) }).meta({ id: "User" });
export type User = z.infer<typeof User>;

export const Product = z.object({
  id: z.string(),
  name: z.string(),
  price: Cents,
  stock: z.int(),
  photoUrl: z.string().optional(),
}).meta({ id: "Product" });
export type Product = z.infer<typeof Product>;

const Quote = z.object({ price: Cents, arrives: z.date(), quotedBy: z.string() }).meta({ id: "Quote" });

export const Order = z.object({ product: z.string(), quantity: z.int(), total: Cents, shipping: Quote })
  .meta({ id: "Order" });
export type Order = z.infer<typeof Order>;

export const Accounts = defineService("shop.Accounts", {
  logIn: {
    args: [z.object({ name: z.string().max(100), password: z.string().max(100) })],
    returns: User,
    errors: { WRONG_PASSWORD: { status: 401, message: "The name or password is wrong" } },
  },
  logOut: { args: [], idempotent: true },
  me: { args: [], returns: User.nullable(), idempotent: true },
}, { strict: true });

const NO_SUCH_PRODUCT = { status: 404, data: z.object({ id: z.string() }), message: "There is no such product" };

export const Shop = defineService("shop.Shop", {
  list: { args: [], returns: z.array(Product), idempotent: true },
  /** The products now, and again after each change. */
  watch: { args: [], yields: z.array(Product) },
  buy: {
    args: [z.object({ id: z.string(), quantity: z.int().min(1).max(99) })],
    returns: Order,
    errors: { NO_SUCH_PRODUCT, OUT_OF_STOCK: { status: 409, data: z.object({ left: z.int() }) } },
  },
  setPhoto: {
    args: [z.string(), z.file().mime(["image/png", "image/jpeg", "image/webp"]).max(2_000_000)],
    errors: { NO_SUCH_PRODUCT, STAFF_ONLY: { status: 403, message: "Only staff can change a photo" } },
  },
}, { strict: true });

/** Only the server calls this. A quote changes nothing, so a failed call may go to the other provider. */
export const Shipping = defineService("shop.Shipping", {
  quote: { args: [z.object({ grams: z.int().positive() })], returns: Quote, idempotent: true },
}, { strict: true });
