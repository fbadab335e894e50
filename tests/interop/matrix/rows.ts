/** The JDK's values: how Java declares and makes each one, how a contract declares it, and what it is in TypeScript. */
import { java, type JavaType } from "../../../adapters/java/types/mod.ts";

export interface Row {
  /** Names its method, and its field in `Holder` and `Failure`. */
  readonly name: string;
  readonly javaType: string;
  readonly javaValue: string;
  readonly type: JavaType;
  readonly value: unknown;
}

export const MATRIX = "dunnart.interop.estate.Matrix";

const Role = java.enum(`${MATRIX}$Role`, ["ADMIN", "GUEST", "OWNER"]);
const [TEXT, INT] = [java.string(), java.int()];
const MOMENT = 1709201730123;
const WHEN = new Date(MOMENT);
const AB = 'List.of("a", "b")';
const A1 = 'Map.of("a", 1)';

type Cells = [javaType: string, javaValue: string, type: JavaType, value: unknown];

const NUMBERS: Record<string, Cells> = {
  byteMin: ["byte", "(byte) -128", java.byte(), -128],
  shortBox: ["Short", "(short) 300", java.nullable(java.short()), 300],
  longMax: ["long", "Long.MAX_VALUE", java.long(), 2n ** 63n - 1n],
  floatTenth: ["float", "0.1f", java.float(), 0.1],
  doubleWhole: ["Double", "5.0", java.boxed(java.double()), 5],
  charBox: ["Character", "'中'", java.boxed(java.char()), "中"],
  decimal: ["BigDecimal", 'new BigDecimal("1.50")', java.bigDecimal(), "1.50"],
  bigZero: ["BigInteger", "BigInteger.ZERO", java.bigInteger(), 0n],
  bigWord: ["BigInteger", 'new BigInteger("4294967295")', java.bigInteger(), 4294967295n],
  bigNegative: ["BigInteger", "BigInteger.TEN.pow(40).negate()", java.bigInteger(), -(10n ** 40n)],
  number: ["Number", "1.5", java.jdk("java.lang.Number"), 1.5],
  decimalNumber: ["Number", 'new BigDecimal("1.50")', java.jdk("java.lang.Number"), "1.50"],
  atomicInt: ["AtomicInteger", "new AtomicInteger(7)", java.jdk("java.util.concurrent.atomic.AtomicInteger"), 7],
  atomicLong: ["AtomicLong", "new AtomicLong(7)", java.jdk("java.util.concurrent.atomic.AtomicLong"), 7n],
  atomicFlag: ["AtomicBoolean", "new AtomicBoolean(true)", java.jdk("java.util.concurrent.atomic.AtomicBoolean"), true],
  adder: ["LongAdder", "with(new LongAdder(), it -> it.add(7))", java.jdk("java.util.concurrent.atomic.LongAdder"), 7n],
  bits: [
    "BitSet",
    "BitSet.valueOf(new long[] {Long.MIN_VALUE + 2, 1})",
    java.jdk("java.util.BitSet"),
    2n + 2n ** 63n + 2n ** 64n,
  ],
};

function time(name: string, type: JavaType, text: string, factory = "parse"): [string, Cells] {
  return [`time${name}`, [name, `${name}.${factory}("${text}")`, type, text]];
}

const TIMES: Record<string, Cells> = {
  date: ["Date", `new Date(${MOMENT}L)`, java.date(), WHEN],
  sqlDate: ["java.sql.Date", `new java.sql.Date(${MOMENT}L)`, java.date("java.sql.Date"), WHEN],
  sqlTime: ["java.sql.Time", `new java.sql.Time(${MOMENT}L)`, java.date("java.sql.Time"), WHEN],
  timestamp: ["java.sql.Timestamp", `new java.sql.Timestamp(${MOMENT}L)`, java.date("java.sql.Timestamp"), WHEN],
  timestampAsDate: ["Date", `new java.sql.Timestamp(${MOMENT}L)`, java.date(), WHEN],
  calendar: [
    "Calendar",
    `with(new GregorianCalendar(), it -> it.setTimeInMillis(${MOMENT}L))`,
    java.date("java.util.Calendar"),
    WHEN,
  ],
  day: ["DayOfWeek", "DayOfWeek.MONDAY", java.enum("java.time.DayOfWeek", ["MONDAY"]), "MONDAY"],
  unit: ["TimeUnit", "TimeUnit.DAYS", java.enum("java.util.concurrent.TimeUnit", ["DAYS"]), "DAYS"],
  ...Object.fromEntries([
    time("LocalDate", java.localDate(), "2024-02-29"),
    time("LocalTime", java.localTime(), "10:15:30.000000001"),
    time("LocalDateTime", java.localDateTime(), "2024-02-29T10:15:30"),
    time("Instant", java.instant(), "2024-02-29T10:15:30.123Z"),
    time("OffsetDateTime", java.offsetDateTime(), "2024-02-29T10:15+01:00"),
    time("OffsetTime", java.offsetTime(), "10:15+01:00"),
    time("ZonedDateTime", java.zonedDateTime(), "2024-02-29T10:15+01:00[Europe/Paris]"),
    time("ZoneId", java.zoneId(), "Europe/Paris", "of"),
    time("ZoneOffset", java.zoneOffset(), "+08:00", "of"),
    time("Duration", java.duration(), "PT1H30M"),
    time("Period", java.period(), "P1Y2M3D"),
    time("Year", java.year(), "2024"),
    time("YearMonth", java.yearMonth(), "2024-02"),
    time("MonthDay", java.monthDay(), "--02-29"),
  ]),
};

const OTHERS: Record<string, Cells> = {
  uuid: ["UUID", "new UUID(1, 2)", java.uuid(), "00000000-0000-0001-0000-000000000002"],
  locale: ["Locale", "Locale.CHINA", java.locale(), "zh_CN"],
  localeScript: ["Locale", 'Locale.forLanguageTag("zh-Hant-TW")', java.locale(), "zh_TW_#Hant"],
  localeRoot: ["Locale", "Locale.ROOT", java.locale(), ""],
  currency: ["Currency", 'Currency.getInstance("EUR")', java.jdk("java.util.Currency"), "EUR"],
  uri: ["java.net.URI", 'java.net.URI.create("a://b/c?d")', java.jdk("java.net.URI"), "a://b/c?d"],
  file: ["java.io.File", 'new java.io.File("/a/b")', java.jdk("java.io.File"), "/a/b"],
  type: ["Class<?>", "String.class", java.jdk("java.lang.Class"), "java.lang.String"],
  chars: ["CharSequence", '"a"', java.jdk("java.lang.CharSequence"), "a"],
  serializable: ["java.io.Serializable", "7L", java.jdk("java.io.Serializable"), 7n],
  comparable: ["Comparable<?>", '"a"', java.jdk("java.lang.Comparable"), "a"],
  role: ["Role", "Role.GUEST", Role, "GUEST"],
  decimals: ["BigDecimal[]", "new BigDecimal[] {BigDecimal.ONE}", java.array(java.bigDecimal()), ["1"]],
  roles: ["Role[]", "new Role[] {Role.OWNER}", java.array(Role), ["OWNER"]],
  grid: ["int[][]", "new int[][] {{1}, {}}", java.array(java.array(INT)), [[1], []]],
  letters: ["char[]", "new char[] {'a', 'b'}", java.array(java.char()), ["a", "b"]],
  shorts: ["List<Short>", "new ArrayList<>(List.of((short) 1))", java.list(java.boxed(java.short())), [1]],
};

/** Each entry is a declared class, or `Declared=Actual` where that is abstract. */
function collections(entries: string, cells: (simple: string, made: string, className: string) => Cells) {
  return Object.fromEntries(
    entries.split(/\s+/).map((entry) => {
      const [declared, actual = declared] = entry.split("=");
      const folder = declared === "Iterable"
        ? "lang"
        : /Concurrent|Blocking|CopyOn|Transfer/.test(declared)
        ? "util.concurrent"
        : "util";
      return [`a${declared}`, cells(declared, `new ${actual}<>`, `java.${folder}.${declared}`)];
    }),
  );
}

const COLLECTIONS: Record<string, Cells> = {
  ...collections(
    `Iterable=ArrayList Collection=LinkedList List=ArrayList AbstractList=Vector ArrayList LinkedList Vector
     Queue=LinkedList Deque=LinkedList ArrayDeque PriorityQueue CopyOnWriteArrayList ConcurrentLinkedQueue
     ConcurrentLinkedDeque LinkedBlockingQueue`,
    (simple, made, className) => [`${simple}<String>`, `${made}(${AB})`, java.list(TEXT, className), ["a", "b"]],
  ),
  ...collections(
    `Set=HashSet HashSet LinkedHashSet SortedSet=TreeSet NavigableSet=TreeSet TreeSet CopyOnWriteArraySet
     ConcurrentSkipListSet`,
    (simple, made, className) => [`${simple}<String>`, `${made}(${AB})`, java.set(TEXT, className), new Set("ab")],
  ),
  ...collections(
    `Map=HashMap HashMap LinkedHashMap SortedMap=TreeMap NavigableMap=TreeMap TreeMap Hashtable Dictionary=Hashtable
     IdentityHashMap ConcurrentMap=ConcurrentHashMap ConcurrentHashMap ConcurrentSkipListMap
     ConcurrentNavigableMap=ConcurrentSkipListMap`,
    (
      simple,
      made,
      className,
    ) => [`${simple}<String, Integer>`, `${made}(${A1})`, java.record(INT, className), { a: 1 }],
  ),
  longQueue: [
    "Queue<String>",
    'new LinkedList<>(Collections.nCopies(8, "a"))',
    java.list(TEXT, "java.util.Queue"),
    [..."aaaaaaaa"],
  ],
  stack: ["Stack<String>", 'with(new Stack<>(), it -> it.push("a"))', java.list(TEXT, "java.util.Stack"), ["a"]],
  properties: [
    "Properties",
    'with(new Properties(), it -> it.put("a", "b"))',
    java.record(TEXT, "java.util.Properties"),
    { a: "b" },
  ],
  listOf: ["List<String>", AB, java.list(TEXT), ["a", "b"]],
  setOf: ["Set<String>", 'Set.of("a")', java.set(TEXT), new Set("a")],
  mapOf: ["Map<String, Integer>", A1, java.record(INT), { a: 1 }],
  asList: ["List<String>", 'Arrays.asList("a")', java.list(TEXT), ["a"]],
  emptyList: ["List<String>", "Collections.emptyList()", java.list(TEXT), []],
  unmodifiable: ["List<String>", `Collections.unmodifiableList(new ArrayList<>(${AB}))`, java.list(TEXT), ["a", "b"]],
  synchronizedMap: ["Map<String, Integer>", `Collections.synchronizedMap(new HashMap<>(${A1}))`, java.record(INT), {
    a: 1,
  }],
  enumSet: [
    "EnumSet<Role>",
    "EnumSet.of(Role.ADMIN, Role.OWNER)",
    java.set(Role, "java.util.EnumSet"),
    new Set(["ADMIN", "OWNER"]),
  ],
  noEnums: ["EnumSet<Role>", "EnumSet.noneOf(Role.class)", java.set(Role, "java.util.EnumSet"), new Set()],
  enumSetAsSet: ["Set<Role>", "EnumSet.of(Role.GUEST)", java.set(Role), new Set(["GUEST"])],
  enumKeys: [
    "Map<Role, Long>",
    "new HashMap<>(Map.of(Role.GUEST, 1L))",
    java.map(Role, java.long()),
    new Map([["GUEST", 1n]]),
  ],
  nested: [
    "List<TreeSet<Long>>",
    "new ArrayList<>(List.of(new TreeSet<>(Set.of(1L))))",
    java.list(java.set(java.long(), "java.util.TreeSet")),
    [new Set([1n])],
  ],
};

/** The value of a row that has no helper: whatever Java sent, which must arrive right when it is sent back. */
export const AS_RECEIVED = Symbol("as received");

function passedOn(className: string, javaValue: string): Cells {
  return [className.replace("$", "."), javaValue, java.erased(java.any(), className), AS_RECEIVED];
}

const PASSED_ON: Record<string, Cells> = {
  pattern: passedOn("java.util.regex.Pattern", 'java.util.regex.Pattern.compile("a+")'),
  builder: passedOn("java.lang.StringBuilder", 'new StringBuilder("ab")'),
  zone: passedOn("java.util.SimpleTimeZone", 'new SimpleTimeZone(0, "Here")'),
  precision: passedOn("java.math.MathContext", "new MathContext(3)"),
  minguo: passedOn("java.time.chrono.MinguoDate", "java.time.chrono.MinguoDate.of(1, 2, 3)"),
  entry: passedOn("java.util.AbstractMap$SimpleEntry", 'new AbstractMap.SimpleEntry<>("a", 5.0)'),
  reference: passedOn("java.util.concurrent.atomic.AtomicReference", 'new AtomicReference<>(new BigDecimal("1.0"))'),
  counters: passedOn("java.util.concurrent.atomic.AtomicLongArray", "new AtomicLongArray(2)"),
  host: passedOn("java.net.InetAddress", "java.net.InetAddress.getLoopbackAddress()"),
  socket: passedOn("java.net.InetSocketAddress", 'java.net.InetSocketAddress.createUnresolved("here", 1)'),
  thrown: passedOn("java.lang.Exception", 'new IllegalStateException("a", new NumberFormatException("b"))'),
};

export const ROWS: readonly Row[] = Object.entries({ ...NUMBERS, ...TIMES, ...OTHERS, ...COLLECTIONS, ...PASSED_ON })
  .map(([name, [javaType, javaValue, type, value]]) => ({ name, javaType, javaValue, type, value }));
