/** Reads the declarations in a class file, as chapter 4 of the JVM specification lays them out. No code is run. */
import { type ClassInfo, classRef, erasureOf, type FieldInfo, type MethodInfo } from "../api/model.ts";
import { type Annotation, Attributes, ON_FIELD, ON_PARAMETER, ON_RESULT } from "./annotations.ts";
import { BadInput, Bytes } from "./bytes.ts";
import { Constants } from "./constants.ts";
import { markNullness } from "./nullness.ts";
import { parseClassType, parseFieldType, parseMethodType } from "./signature.ts";

const MAGIC = 0xcafebabe;
/** The most fields, and the most methods, in one class. */
const MAX_MEMBERS = 20_000;

const PUBLIC = 0x1, STATIC = 0x8, TRANSIENT = 0x80, INTERFACE = 0x200, ABSTRACT = 0x400;
const SYNTHETIC = 0x1000, ANNOTATION = 0x2000, ENUM = 0x4000;

interface Member {
  readonly flags: number;
  readonly name: string;
  readonly descriptor: string;
  readonly attributes: Attributes;
}

function classNames(annotations: readonly Annotation[]): string[] {
  return annotations.map(({ className }) => className);
}

/** The JVM does not check generic signatures, and obfuscators leave broken ones. The erased type then serves. */
function generic<Parsed>({ signature }: Attributes, parse: (text: string) => Parsed): Parsed | undefined {
  try {
    return signature === undefined ? undefined : parse(signature);
  } catch (error) {
    if (!(error instanceof BadInput)) throw error;
  }
}

function readMembers(bytes: Bytes, constants: Constants): Member[] {
  const count = bytes.u2();
  if (count > MAX_MEMBERS) throw new BadInput(`it has more than ${MAX_MEMBERS} fields or methods`);
  return bytes.list(() => ({
    flags: bytes.u2(),
    name: constants.text(bytes.u2()),
    descriptor: constants.text(bytes.u2()),
    attributes: new Attributes(bytes, constants),
  }), count);
}

function toField({ name, descriptor, attributes }: Member, scope: readonly string[]): FieldInfo {
  const type = generic(attributes, parseFieldType) ?? parseFieldType(descriptor);
  const declared = attributes.annotations();
  const onType = attributes.typeAnnotations().filter(({ target }) => target === ON_FIELD);
  return { name, type: markNullness(type, "field", scope, declared, onType), annotations: classNames(declared) };
}

function toMethod({ name, descriptor, attributes }: Member, constants: Constants, around: string[]): MethodInfo {
  const erased = parseMethodType(descriptor);
  const signed = generic(attributes, parseMethodType);
  const { typeParameters, parameters, returns } = signed?.parameters.length === erased.parameters.length
    ? signed
    : erased;
  const declared = attributes.annotations();
  const onParameters = attributes.parameterAnnotations();
  const onTypes = attributes.typeAnnotations();
  const scope = [...classNames(declared), ...around];
  const named = attributes.get("MethodParameters");
  // Each entry is the index of a name, or 0, and then flags.
  const names = named?.list(() => named.u4() >>> 16, named.u1()) ?? [];
  const thrown = attributes.get("Exceptions");
  return {
    name,
    typeParameters,
    parameters: parameters.map((type, i) => {
      const onType = onTypes.filter(({ target, parameter }) => target === ON_PARAMETER && parameter === i);
      return {
        name: names[i] ? constants.text(names[i]) : undefined,
        type: markNullness(type, "parameter", scope, onParameters[i] ?? [], onType),
        erasure: erasureOf(erased.parameters[i]),
      };
    }),
    returns: markNullness(returns, "result", scope, declared, onTypes.filter(({ target }) => target === ON_RESULT)),
    throws: thrown?.list(() => classRef(constants.className(thrown.u2()))) ?? [],
    deprecated: attributes.get("Deprecated") !== undefined,
  };
}

function kindOf(flags: number): ClassInfo["kind"] {
  if (flags & ANNOTATION) return "annotation";
  if (flags & INTERFACE) return "interface";
  return flags & ENUM ? "enum" : "class";
}

/** Throws `BadInput`. `around` names the annotations of its outer classes and its package, innermost first. */
export function readClass(data: Uint8Array, around: readonly string[] = []): ClassInfo {
  const bytes = new Bytes(data);
  if (data.length < 4 || bytes.u4() !== MAGIC) throw new BadInput("it is not a class file");
  // The version is not checked: a later one that adds a kind of constant is refused for that.
  bytes.u4();
  const constants = new Constants(bytes);
  const flags = bytes.u2();
  const name = constants.className(bytes.u2());
  const superIndex = bytes.u2();
  const interfaces = bytes.list(() => classRef(constants.className(bytes.u2())));
  const fields = readMembers(bytes, constants);
  const methods = readMembers(bytes, constants);
  const attributes = new Attributes(bytes, constants);

  const kind = kindOf(flags);
  const annotations = classNames(attributes.annotations());
  const scope = [...annotations, ...around];
  const superclass = superIndex ? classRef(constants.className(superIndex)) : undefined;
  const travels = ({ flags }: Member): boolean => !(flags & (STATIC | TRANSIENT | SYNTHETIC));
  const isCallable = ({ flags }: Member): boolean => (flags & (PUBLIC | STATIC | SYNTHETIC)) === PUBLIC;
  return {
    name,
    kind,
    isPublic: (flags & PUBLIC) !== 0,
    isAbstract: (flags & ABSTRACT) !== 0,
    ...generic(attributes, parseClassType) ?? { typeParameters: [], superclass, interfaces },
    fields: fields.filter(travels).map((field) => toField(field, scope)),
    constants: fields.filter(({ flags }) => flags & ENUM).map(({ name }) => name),
    methods: kind === "interface" ? methods.filter(isCallable).map((it) => toMethod(it, constants, scope)) : [],
    annotations,
  };
}
