export { Call, type Stage } from "../invoker/call.ts";
