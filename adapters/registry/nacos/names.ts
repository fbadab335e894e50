/** Where things are kept. All but the `dunnart` names are Dubbo's own layout. */
import { createHash } from "node:crypto";
import type { ServiceId } from "../../../mod.ts";
import type { Audience } from "../../java/discovery/store.ts";
import { percentEncode } from "../../java/discovery/url_encoding.ts";

const MAX_DATA_ID = 256, MAX_GROUP = 128, MAX_SERVICE_NAME = 512;
const HASH_LENGTH = 16;

/**
 * What Nacos forbids in each kind of name, and an underscore that would read as an escape. It keeps items in files, so
 * it takes one named `.` or `..` and then cannot read it.
 */
const NOT_IN_ITEM = /^\.\.?$|(?:[^\w.:-]|_(?=_x[\dA-F]{2}))+/g;
const NOT_IN_SERVICE = /[\s@\u4e00-\u9fa5]+/g;

export const PROVIDER_PREFIXES: Record<Audience, string> = { java: "providers:", native: "dunnart-providers-v1:" };

/** The name of a config item, as Nacos has it. */
export interface ItemName {
  readonly group: string;
  readonly dataId: string;
}

/** The name of a service in Nacos's naming, which is a list of instances. */
export interface ListName {
  readonly groupName: string;
  readonly serviceName: string;
}

export function hashOf(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, HASH_LENGTH);
}

/** `$` becomes `___`, as in Java. What Java could not store at all is escaped by byte, and cut to the limit. */
function encode(text: string, forbidden: RegExp, limit: number): string {
  const name = text.replaceAll("$", "___").replace(forbidden, (run) => percentEncode(run).replaceAll("%", "__x"));
  return name.length <= limit ? name : name.slice(0, limit - HASH_LENGTH) + hashOf(text);
}

/** The text that a dataId stands for. */
export function decodeDataId(dataId: string): string {
  return dataId.replace(/(?:__x[\dA-F]{2})+/g, (run) => {
    try {
      return decodeURIComponent(run.replaceAll("__x", "%"));
    } catch {
      return run;
    }
  }).replaceAll("___", "$");
}

export function itemName(group: string, key: string): ItemName {
  return { group: encode(group, NOT_IN_ITEM, MAX_GROUP), dataId: encode(key, NOT_IN_ITEM, MAX_DATA_ID) };
}

/** For an item that Java reads or writes too: it turns `/` into `-`. */
export function sharedItemName(group: string, key: string): ItemName {
  return itemName(group.replaceAll("/", "-"), key.replaceAll("/", "-"));
}

export function listName(groupName: string, name: string): ListName {
  return { groupName, serviceName: encode(name, NOT_IN_SERVICE, MAX_SERVICE_NAME) };
}

export function providersName(groupName: string, { name, version, group }: ServiceId, audience: Audience): ListName {
  return listName(groupName, `${PROVIDER_PREFIXES[audience]}${name}:${version}:${group}`);
}

export function presenceName(groupName: string, interfaceName: string): ListName {
  return listName(groupName, `dunnart-presence-v1:${interfaceName}`);
}

/** Whether a service of Nacos may be an application's list of instances. */
export function mayBeApplication(serviceName: string): boolean {
  return !/^(providers|consumers|dunnart-[a-z]+-v\d+):/.test(serviceName);
}
