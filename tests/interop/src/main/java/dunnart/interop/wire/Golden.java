package dunnart.interop.wire;

import com.alibaba.com.caucho.hessian.io.Hessian2Output;
import dunnart.interop.wire.Model.*;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.sql.Timestamp;
import java.time.*;
import java.util.*;
import org.apache.dubbo.common.serialize.ObjectOutput;
import org.apache.dubbo.common.serialize.Serialization;
import org.apache.dubbo.common.URL;
import org.apache.dubbo.rpc.model.FrameworkModel;

/** Prints what the real libraries write for the samples of tests/dubbo/samples.ts: a name, a tab and hex. */
public class Golden {
    static void print(String name, Object value) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        Hessian2Output output = new Hessian2Output(bytes);
        output.writeObject(value);
        output.flush();
        System.out.println(name + "\t" + HexFormat.of().formatHex(bytes.toByteArray()));
    }

    static void printFastjson2(String name, String text) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        ObjectOutput output = FrameworkModel.defaultModel()
                .getExtensionLoader(Serialization.class)
                .getExtension("fastjson2")
                .serialize(URL.valueOf("dubbo://127.0.0.1"), bytes);
        output.writeUTF(text);
        output.flushBuffer();
        System.out.println("fastjson2 " + name + "\t" + HexFormat.of().formatHex(bytes.toByteArray()));
    }

    public static void main(String[] args) throws IOException {
        scalars();
        times();
        composites();
        printFastjson2("event", "R");
        printFastjson2("long", "x".repeat(3000));
        printFastjson2("latin", "caf\u00e9 ".repeat(12));
        printFastjson2("chinese", "\u53c2\u6570\u9519\u8bef".repeat(12));
        printFastjson2("mixed", "Service not found: \u53c2\u6570");
        System.out.flush();
        Runtime.getRuntime().halt(0);
    }

    static void scalars() throws IOException {
        print("null", null);
        print("true", true);
        for (int value : new int[] {-16, -17, 47, 48, -2048, -2049, 2047, 2048, -262144, -262145, 262143, 262144,
                Integer.MIN_VALUE, Integer.MAX_VALUE}) {
            print("int " + value, value);
        }
        for (long value : new long[] {-8, -9, 15, 16, -2048, -2049, 2047, 2048, -262144, -262145, 262143, 262144,
                Integer.MIN_VALUE, 1L << 31, (1L << 53) + 1, Long.MIN_VALUE, Long.MAX_VALUE}) {
            print("long " + value, value);
        }
        for (String text : "0 1 -128 128 -32768 32768 12.25 0.009 0.1 -2147483.648 3.14159 1e300 NaN -Infinity".split(" ")) {
            print("double " + text, Double.parseDouble(text));
        }
        print("float 0.1", 0.1f);
        print("char", '\u4e2d');
        for (int length : new int[] {0, 31, 32, 1023, 1024, 32768, 32769, 70000}) {
            print("string of " + length, "a".repeat(length));
        }
        print("string with emoji", "a\u00e9\u4e2d\ud83d\ude00z");
        print("string with half a pair", "\ud83dz");
        print("emoji at a chunk boundary", new ArrayList<>(List.of("a".repeat(32767) + "\ud83d\ude00z", 7)));
        for (int length : new int[] {0, 15, 16, 1023, 1024, 70000}) print("bytes of " + length, new byte[length]);
        for (long ms : new long[] {1700000000123L, 1700000040000L, -1, 253402300800000L}) print("date " + ms, new Date(ms));
        print("timestamp", new Timestamp(1700000000123L));
        print("decimal", new BigDecimal("-12.500"));
        print("big integer", new BigInteger("-123456789012345678901234567890"));
        print("uuid", UUID.fromString("123e4567-e89b-12d3-a456-426614174000"));
    }

    static void times() throws IOException {
        for (Object value : List.of(
                LocalDate.of(2024, 2, 29),
                LocalDate.MIN,
                LocalTime.of(10, 15),
                LocalTime.of(23, 59, 0, 1000),
                LocalDateTime.MAX,
                Instant.ofEpochSecond(-1, 5_000_000),
                Instant.ofEpochSecond(253402300800L),
                OffsetDateTime.parse("2024-02-29T10:15:30-03:30"),
                OffsetTime.parse("10:15Z"),
                ZonedDateTime.parse("2024-02-29T10:15:30+01:00[Europe/Paris]"),
                ZoneOffset.ofHoursMinutesSeconds(-1, -2, -3),
                Duration.ofMillis(-500),
                Duration.ofSeconds(Long.MAX_VALUE, 999_999_999),
                Duration.ZERO,
                Period.of(1, -2, 3),
                Year.of(2024),
                YearMonth.of(2024, 2),
                MonthDay.of(2, 29))) {
            print(value.getClass().getSimpleName() + " " + value, value);
        }
        print("ZoneId Asia/Shanghai", ZoneId.of("Asia/Shanghai"));
    }

    static void composites() throws IOException {
        print("enum", Color.BLUE);
        print("repeated enum", new Color[] {Color.RED, Color.GREEN, Color.RED});
        print("int array", new int[] {1, 2, 3, 4, 5, 6, 7, 8});
        print("long grid", new long[][] {{1}, {}, {2, 3}});
        print("string array", new String[] {"a", null});
        print("char array", new char[] {'h', 'i'});
        print("list", new ArrayList<>(List.of(1L, 2L)));
        print("set", new LinkedHashSet<>(List.of("b", "a")));
        print("map", new HashMap<>(Map.of(1, "one")));
        print("tree map", new TreeMap<>(Map.of(2L, Color.RED, 1L, Color.GREEN)));
        print("map with __proto__", new HashMap<>(Map.of("__proto__", new HashMap<>(Map.of("admin", true)))));
        print("person", Person.sample());
        Dog dog = new Dog();
        dog.name = "Rex";
        dog.collar = Color.RED;
        print("dog", dog);
        print("animal", dog);
        Tree root = new Tree();
        Tree leaf = new Tree();
        root.label = "root";
        leaf.label = "leaf";
        leaf.parent = root;
        root.children.add(leaf);
        print("cycle", root);
        Person shared = Person.sample();
        print("references after times", new Object[] {
            LocalDateTime.of(2024, 2, 29, 1, 2), new BigDecimal("1"), new Timestamp(0), shared, shared
        });
        OrderException exception = new OrderException("out of stock");
        exception.code = 42;
        exception.order = "A-1";
        exception.setStackTrace(new StackTraceElement[] {new StackTraceElement("Secret", "method", "Secret.java", 1)});
        print("exception", exception);
    }
}
