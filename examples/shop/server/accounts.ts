/** Login with a session cookie, and the hooks that decide who may call what. */
import { randomUUID, scrypt, timingSafeEqual } from "node:crypto";
import { contextKey, RpcContext, type ServiceImplementation, type StrictAuthenticator } from "@dunnart/rpc";
import { Accounts, Shop, type User } from "../contracts.ts";

const COOKIE = "session";
const SESSION_SECONDS = 8 * 60 * 60;
/** Any other method needs a login, so a new one is closed until it is listed here. */
const OPEN_METHODS = new Set([
  `${Accounts.name}.logIn`,
  `${Accounts.name}.me`,
  `${Shop.name}.list`,
  `${Shop.name}.watch`,
]);

export const currentUser = contextKey<User>("user");

function hash(password: string, salt: string): Promise<Uint8Array> {
  return new Promise((resolve, reject) => {
    scrypt(password, salt, 32, (error, key) => error ? reject(error) : resolve(key));
  });
}

async function demoUser(role: User["role"]) {
  const salt = randomUUID();
  return { name: role, role, salt, passwordHash: await hash("dunnart", salt) };
}

const users = await Promise.all([demoUser("customer"), demoUser("staff")]);
const sessions = new Map<string, User>();

function setCookie(value: string, seconds: number): void {
  // Add Secure when the site is on https.
  const cookie = `${COOKIE}=${value}; Max-Age=${seconds}; Path=/; HttpOnly; SameSite=Lax`;
  RpcContext.current().peer.responseHeaders?.append("set-cookie", cookie);
}

export const accounts: ServiceImplementation<typeof Accounts> = {
  async logIn({ name, password }) {
    const user = users.find((user) => user.name === name);
    const given = await hash(password, user?.salt ?? "");
    if (!user || !timingSafeEqual(given, user.passwordHash)) {
      throw Accounts.errors.WRONG_PASSWORD();
    }

    const session = randomUUID();
    sessions.set(session, user);
    setTimeout(() => sessions.delete(session), SESSION_SECONDS * 1000).unref();
    setCookie(session, SESSION_SECONDS);
    return user; // The contract lets out its name and role, and not its hash.
  },

  logOut() {
    sessions.delete(RpcContext.current().peer.cookies.get(COOKIE) ?? "");
    setCookie("", 0);
  },

  me: () => currentUser.find() ?? null,
};

export const authenticator: StrictAuthenticator = {
  // The session is looked up for each call, so logging out also ends it on an open WebSocket.
  call(call) {
    const user = sessions.get(call.peer?.cookies.get(COOKIE) ?? "");
    if (user) currentUser.set(call, user);
    return user !== undefined || OPEN_METHODS.has(`${call.service.name}.${call.method.name}`);
  },
};
