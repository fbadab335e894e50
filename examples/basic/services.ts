import { RpcContext, type ServiceImplementation } from "@dunnart/rpc";
import { Demo, type FooService } from "./contracts.ts";

const LONGEST_NAME = 40;

export class DemoImpl implements ServiceImplementation<typeof Demo> {
  sayHello(name: string): string {
    if (name.length > LONGEST_NAME) throw Demo.errors.NAME_TOO_LONG({ limit: LONGEST_NAME });
    return `Hello ${name}`;
  }

  async *count(limit: number): AsyncIterable<number> {
    for (let n = 1; n <= limit; n++) yield n;
  }
}

export class FooImpl implements FooService {
  greeting(name: string): string {
    return `Greetings, ${name}, from a call by ${RpcContext.current().peer?.application}`;
  }

  async *watch(): AsyncIterable<Date> {
    while (true) {
      yield new Date();
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
  }
}
