import type { DescMessage, DescService, MessageInitShape, MessageShape } from "@bufbuild/protobuf";
import type { MethodDescriptor, Schema, SchemaResult } from "../../../mod.ts";
import { returnsStream, takesStream } from "../../../src/adapter.ts";
import { messageOf } from "../../util.ts";
import { JSON_FORM } from "../http/json_form.ts";
import { library, type Protobuf } from "./library.ts";
import { messageJson } from "./message_json.ts";
import { toMessage } from "./to_message.ts";

/** What a message's schema knows. */
interface MessageType {
  readonly message: DescMessage;
  /** The service that it was made for, which reflection describes. */
  readonly service?: DescService;
}

/** @ignore */
export type MessageDescriptor = DescMessage;

/** @ignore */
export type MessageSchema<Message extends DescMessage> = Schema<MessageInitShape<Message>, MessageShape<Message>>;

const TYPE_KEY = "~protobuf";

/** Messages that were read from protobuf's own bytes, and so need no checking. */
export const wellFormed: WeakSet<object> = new WeakSet();

/** `trusted` values are only completed. Others come from a peer in some other encoding, and are checked field by field. */
export function messageSchema(type: MessageType, trusted: boolean): Schema {
  const { message } = type;
  function parse({ fromBinary, toBinary }: Protobuf, value: object): SchemaResult<unknown> {
    try {
      const complete = toMessage(message, value);
      return { value: trusted ? complete : fromBinary(message, toBinary(message, complete)) };
    } catch (error) {
      return { issues: [{ message: messageOf(error) }] };
    }
  }
  function validate(value: unknown): SchemaResult<unknown> | Promise<SchemaResult<unknown>> {
    const isObject = typeof value === "object" && value !== null && !Array.isArray(value);
    if (!isObject || (Object(value).$typeName ?? message.typeName) !== message.typeName) {
      return { issues: [{ message: `expected a ${message.typeName}` }] };
    }
    if (wellFormed.has(value)) return { value };
    return library.loaded ? parse(library.loaded, value) : library.load().then((loaded) => parse(loaded, value));
  }
  const json = messageJson(message, (type.service ?? message).file);
  return { "~standard": { version: 1, vendor: "dunnart", validate }, [TYPE_KEY]: type, [JSON_FORM]: json } as Schema;
}

/**
 * The schema of a protobuf-es message, for `defineService`. On `tri`, a method whose one argument and result are both
 * such messages is plain gRPC, so one contract can match a Java interface that mixes protobuf and other methods.
 */
export function protobufMessage<Message extends MessageDescriptor>(message: Message): MessageSchema<Message> {
  if (message?.kind !== "message") {
    throw new TypeError("protobufMessage takes a message's descriptor, such as UserSchema");
  }
  return messageSchema({ message }, false) as MessageSchema<Message>;
}

/** A method's message types, if it is plain gRPC. */
export function messagesOf(method: MethodDescriptor): { input: MessageType; output: MessageType } | undefined {
  const { kind, args, receives, returns, yields } = method;
  const output = typeOf(returnsStream(kind) ? yields : returns);
  if (!output || args?.length !== (takesStream(kind) ? 0 : 1)) return undefined;
  const input = typeOf(takesStream(kind) ? receives : args[0]);
  return input && { input, output };
}

function typeOf(schema: Schema | undefined): MessageType | undefined {
  return (schema as { [TYPE_KEY]?: MessageType } | undefined)?.[TYPE_KEY];
}
