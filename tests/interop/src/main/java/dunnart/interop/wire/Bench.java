package dunnart.interop.wire;

import com.alibaba.fastjson2.JSON;
import dunnart.interop.wire.Model.Person;
import java.io.Serializable;
import java.lang.reflect.Field;
import java.net.InetAddress;
import java.nio.file.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.*;
import org.apache.dubbo.common.utils.NetUtils;

/**
 * The Java side of the benchmark: echoes a five-field object, or an order.
 *
 * <pre>
 * provider PORT [DISPATCHER]            prints "ready", then serves
 * consumer ORDERS_FILE PORT:LOAD:MS...  prints a line of JSON for each turn, then exits
 * </pre>
 *
 * The file has a JSON array of orders. The system property "bench.protocol" is `dubbo` or `tri`.
 */
public class Bench {
    private static final String PROTOCOL = System.getProperty("bench.protocol", "dubbo");

    public static class Buyer implements Serializable {
        public int id;
        public String name, phone;
        public boolean vip;
    }

    public static class Address implements Serializable {
        public String country, city, street, zip;
    }

    public static class Line implements Serializable {
        public String sku, title;
        public int qty;
        public double price;
    }

    public static class Order implements Serializable {
        public int id;
        public String status, coupon, note;
        public long placedAt;
        public Buyer buyer;
        public Address address;
        public List<Line> lines;
        public double total;
    }

    public interface Echo {
        Person echo(Person person);

        /** Dubbo's way to keep many calls in flight on few threads. */
        CompletableFuture<Person> echoAsync(Person person);

        CompletableFuture<Order> order(Order order);
    }

    public static class Provider implements Echo {
        public Person echo(Person person) {
            return person;
        }

        public CompletableFuture<Person> echoAsync(Person person) {
            return CompletableFuture.completedFuture(person);
        }

        public CompletableFuture<Order> order(Order order) {
            return CompletableFuture.completedFuture(order);
        }
    }

    /** With no interface but loopback, Dubbo never caches its address and scans for one on every call. */
    private static void cacheLocalAddress() throws ReflectiveOperationException {
        Field cached = NetUtils.class.getDeclaredField("LOCAL_ADDRESS");
        cached.setAccessible(true);
        cached.set(null, InetAddress.getLoopbackAddress());
    }

    public static void main(String[] args) throws Exception {
        cacheLocalAddress();
        if (args[0].equals("provider")) {
            var application = Peers.application(PROTOCOL, Integer.parseInt(args[1]));
            var protocols = application.getApplicationModel().getApplicationConfigManager().getProtocols();
            if (args.length > 2) protocols.iterator().next().setDispatcher(args[2]);
            application.service(Peers.service(Echo.class, new Provider(), null)).start();
            System.out.println("ready");
            application.await();
            return;
        }
        Peers.application(PROTOCOL, -1).start();
        List<Order> orders = JSON.parseArray(Files.readString(Path.of(args[1])), Order.class);
        List<Person> people = List.of(Person.sample());
        Map<String, Echo> proxies = new HashMap<>();
        for (String turn : Arrays.copyOfRange(args, 2, args.length)) {
            String[] parts = turn.split(":");
            long ms = Long.parseLong(parts[2]);
            Echo echo = proxies.computeIfAbsent(
                    parts[0], port -> Peers.refer(Echo.class, PROTOCOL + "://127.0.0.1:" + port, reference -> {}));
            // A lone call is quicker made the blocking way, which needs no other thread.
            Function<Person, CompletableFuture<Person>> blocking = p -> CompletableFuture.completedFuture(echo.echo(p));
            System.out.println(switch (parts[1]) {
                case "order" -> load(echo::order, orders, order -> order.id, 64, ms);
                case "small" -> load(echo::echoAsync, people, person -> person.id, 64, ms);
                case "small-1" -> load(blocking, people, person -> person.id, 1, ms);
                default -> throw new IllegalArgumentException("There is no load " + parts[1]);
            });
        }
        Runtime.getRuntime().halt(0);
    }

    /** Checks each value's reply in full, then measures, checking each reply's id. */
    private static <T> String load(
            Function<T, CompletableFuture<T>> call, List<T> values, ToLongFunction<T> id, int inFlight, long ms)
            throws InterruptedException {
        for (T value : values) {
            String reply = JSON.toJSONString(call.apply(value).join());
            if (!reply.equals(JSON.toJSONString(value))) throw new IllegalStateException("Not what was sent: " + reply);
        }
        long[] latencies = new long[1 << 19];
        AtomicInteger done = new AtomicInteger();
        AtomicInteger failed = new AtomicInteger();
        Semaphore slots = new Semaphore(inFlight);
        long began = System.nanoTime();
        for (int i = 0; System.nanoTime() - began < ms * 1_000_000; i++) {
            slots.acquire();
            long sent = System.nanoTime();
            T value = values.get(i % values.size());
            call.apply(value).whenComplete((result, error) -> {
                if (error != null || id.applyAsLong(result) != id.applyAsLong(value)) failed.incrementAndGet();
                else latencies[done.getAndIncrement() % latencies.length] = System.nanoTime() - sent;
                slots.release();
            });
        }
        slots.acquire(inFlight);
        double seconds = (System.nanoTime() - began) / 1e9;
        long[] sorted = Arrays.copyOf(latencies, Math.max(1, Math.min(done.get(), latencies.length)));
        Arrays.sort(sorted);
        return String.format(
                Locale.ROOT,
                "{\"rate\":%.0f,\"p50\":%.3f,\"p99\":%.3f,\"failed\":%d}",
                done.get() / seconds,
                sorted[sorted.length / 2] / 1e6,
                sorted[(int) (sorted.length * 0.99)] / 1e6,
                failed.get());
    }
}
