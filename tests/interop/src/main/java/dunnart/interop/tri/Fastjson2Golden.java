package dunnart.interop.tri;

import dunnart.interop.estate.Matrix.*;
import java.io.*;
import java.lang.reflect.Field;
import java.math.BigDecimal;
import java.time.*;
import java.util.*;
import org.apache.dubbo.common.URL;
import org.apache.dubbo.common.serialize.*;
import org.apache.dubbo.common.utils.SerializeCheckStatus;
import org.apache.dubbo.common.utils.SerializeSecurityManager;
import org.apache.dubbo.rpc.model.FrameworkModel;

/** Prints what Dubbo writes for each sample: a name, then its bytes in fastjson2 and in Hessian, as Base64 or "-". */
public class Fastjson2Golden {
    public static class Node implements Serializable {
        public String label;
        public int count;
        public boolean flag;
        public Role role;
        public Node parent;
        public Node self;
        public Object any;
        public List<Node> children;
        public Node[] array;
        public Set<Node> set;
        public Map<Object, Node> byKey;
        public List<Role> roles;

        Node(String label) {
            this.label = label;
        }
    }

    public static class Leaf extends Node {
        public Long weight;

        Leaf() {
            super("leaf");
        }
    }

    /** fastjson2 leaves out a field that has its default value. */
    public static class Zeros implements Serializable {
        public int count;
        public char letter;
        public boolean flag;
        public double ratio;
        public Integer boxedCount = 0;
        public Long boxedLong = 0L;
        public Boolean boxedFlag = false;
        public Double boxedRatio = 0.0;
        public String text = "";
        public Role first = Role.ADMIN;
        public Role none;
        public List<String> list = new ArrayList<>();
        public Map<Long, String> map = new TreeMap<>();
        public Object any = Role.OWNER;
    }

    public static class Refused extends RuntimeException {
        public int code = 42;
        public Role role = Role.OWNER;

        Refused(String message, Throwable cause) {
            super(message, cause);
        }
    }

    private static String bytes(String serialization, Object value) {
        try {
            var bytes = new ByteArrayOutputStream();
            var output = FrameworkModel.defaultModel().getExtensionLoader(Serialization.class)
                    .getExtension(serialization).serialize(URL.valueOf("tri://127.0.0.1"), bytes);
            output.writeObject(value);
            output.flushBuffer();
            return Base64.getEncoder().encodeToString(bytes.toByteArray());
        } catch (Throwable e) {
            return "-";
        }
    }

    private static void print(String name, Object value) {
        for (Object it = value; it instanceof Throwable thrown; it = thrown.getCause()) {
            thrown.setStackTrace(new StackTraceElement[] {new StackTraceElement("Secret", "run", "Secret.java", 1)});
        }
        System.out.println(name + "\t" + bytes("fastjson2", value) + "\t" + bytes("hessian2", value));
    }

    private static <T> T filled(T holder, Field sample) throws Exception {
        holder.getClass().getField(sample.getName()).set(holder, sample.get(null));
        return holder;
    }

    private static List<Object> list(Object... items) {
        return new ArrayList<>(Arrays.asList(items));
    }

    public static void main(String[] args) throws Exception {
        // Hessian would refuse to write classes that no exported service names.
        FrameworkModel.defaultModel().getBeanFactory().getBean(SerializeSecurityManager.class).setCheckStatus(SerializeCheckStatus.DISABLE);
        TimeZone.setDefault(TimeZone.getTimeZone("UTC"));
        Holder holder = new Holder();
        Failure failure = new Failure();
        for (Field sample : Samples.class.getFields()) {
            print("row " + sample.getName(), sample.get(null));
            if (sample.getName().equals("thrown") || bytes("fastjson2", filled(new Holder(), sample)).equals("-")) continue;
            filled(holder, sample);
            if (!bytes("fastjson2", filled(new Failure(), sample)).equals("-")) filled(failure, sample);
        }
        print("holder", holder);
        print("failure", failure);
        print("zeros", new Zeros());
        scalars();
        references();
        print("throw own", new Refused("no", new IllegalStateException("why")));
        print("throw jdk", new IllegalArgumentException("bad"));
        print("throw silent", new NullPointerException());
        print("throw io", new IOException("disk"));
        print("throw sql", new java.sql.SQLException("locked", "40001", 1205));
        print("throw rpc", new org.apache.dubbo.rpc.RpcException(2, "late"));
        print("throw generic", new org.apache.dubbo.rpc.service.GenericException("a.B", "c"));
        System.out.flush();
        Runtime.getRuntime().halt(0);
    }

    private static void scalars() {
        List<Object> ints = list(), longs = list();
        for (long edge : new long[] {8, 16, 48, 2048, 262144, 1L << 31, 1L << 53, Long.MIN_VALUE}) {
            for (long it : new long[] {edge - 1, edge, -edge, -edge - 1}) {
                ints.add((int) it);
                longs.add(it);
            }
        }
        print("any ints", ints);
        print("any longs", longs);
        print("any doubles", list(0.0, 1.0, -7.0, 0.1, 1e10, 1e300, Double.NaN, Double.NEGATIVE_INFINITY, 3f, 0.5f));
        print("any small", list(null, true, false, (byte) -3, (short) -300, 'x', new byte[] {1, -1}));
        print("any strings", list("", "a".repeat(47), "a".repeat(48), "caf\u00e9\u0080", "\u53c2\u6570".repeat(9),
                "mostly plain text, \u53c2", "\ud83d\ude00", "\ufeffmark", "a".repeat(70) + "\ud83d\ude00"));
        List<Object> decimals = list();
        for (String it : "0 0.00 -12.500 1E+3 1E-7 0.000001 -1.5E-10 12345678901.5 123456789012345678901234567890.12 1234567890123456789 -123456789012345678901".split(" ")) {
            decimals.add(new BigDecimal(it));
        }
        print("any decimals", decimals);
        print("any dates", list(new Date(-1), new Date(1700000000000L), new Date(1700000040000L), new Date(253402300800000L),
                new java.sql.Timestamp(1700000000123L), new java.sql.Timestamp(1700000000000L), new java.sql.Date(1700000000123L)));
        print("any instants", list(Instant.ofEpochSecond(60), Instant.ofEpochSecond(61), Instant.ofEpochSecond(-1, 5), Instant.ofEpochSecond(253402300800L)));
        print("any zoned", list(ZonedDateTime.parse("2024-07-01T10:15+08:00[Asia/Shanghai]"), ZonedDateTime.parse("2024-07-01T10:15Z"),
                ZonedDateTime.parse("1900-01-01T00:00+00:09:21[Europe/Paris]"), ZonedDateTime.parse("2024-03-31T02:30+01:00[Europe/Paris]"),
                ZonedDateTime.parse("2024-10-27T02:30+02:00[Europe/Paris]"), ZonedDateTime.parse("2024-07-01T10:15+05:30[UTC+05:30]")));
        print("any arrays", list(new int[] {1}, new long[] {1}, new double[] {1}, new String[] {"a", null}, new boolean[] {true}, new Object[] {1L}));
        print("any maps", list(new HashMap<>(Map.of(1, "a")), new TreeMap<>(Map.of("__proto__", 1L)), new LinkedHashMap<>(Map.of(Role.GUEST, Role.OWNER)), new HashMap<>()));
    }

    private static void references() {
        Node root = new Node("root"), child = new Node("child"), keyed = new Node("keyed"), member = new Node("member");
        Leaf leaf = new Leaf();
        leaf.weight = 0L;
        root.count = 3;
        root.role = Role.GUEST;
        root.roles = new ArrayList<>(List.of(Role.OWNER, Role.ADMIN));
        child.parent = leaf.parent = root;
        child.self = child;
        root.array = new Node[] {child, leaf};
        root.children = new ArrayList<>(List.of(leaf, child, child));
        root.byKey = new LinkedHashMap<>();
        root.byKey.put("a.b[0] \u53c2\\", keyed);
        root.byKey.put(7L, member);
        root.byKey.put(Role.ADMIN, new Node("by role"));
        root.set = new LinkedHashSet<>(List.of(keyed, member, root.byKey.get(Role.ADMIN)));
        print("node graph", root);
        List<Object> inner = list("x");
        Map<String, Object> map = new HashMap<>(Map.of("k", inner));
        map.put("me", map);
        List<Object> outer = list(map, inner, inner, map);
        outer.add(outer);
        print("any references", outer);
        LocalDate day = LocalDate.of(2024, 2, 29);
        Date date = new Date(5);
        byte[] bytes = {1};
        print("any shared values", list(day, day, date, date, bytes, bytes, Locale.CHINA, Locale.CHINA));
    }
}
