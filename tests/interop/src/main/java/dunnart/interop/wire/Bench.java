package dunnart.interop.wire;

import dunnart.interop.wire.Model.Person;
import java.lang.reflect.Field;
import java.net.InetAddress;
import java.util.Arrays;
import java.util.Locale;
import java.util.concurrent.*;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.dubbo.common.utils.NetUtils;

/**
 * The Java side of the benchmark: echoes a five-field object.
 *
 * <pre>
 * provider PORT                                    prints "ready", then serves
 * consumer IN_FLIGHT WARM_UP_MS MEASURE_MS PORT... prints a line of JSON for each port in turn, then exits
 * </pre>
 *
 * The system property "bench.protocol" is `dubbo` or `tri`.
 */
public class Bench {
    private static final String PROTOCOL = System.getProperty("bench.protocol", "dubbo");

    public interface Echo {
        Person echo(Person person);

        /** Dubbo's way to keep many calls in flight on few threads. */
        CompletableFuture<Person> echoAsync(Person person);
    }

    public static class Provider implements Echo {
        public Person echo(Person person) {
            return person;
        }

        public CompletableFuture<Person> echoAsync(Person person) {
            return CompletableFuture.completedFuture(person);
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
            var application = Peers.application(PROTOCOL, Integer.parseInt(args[1]))
                    .service(Peers.service(Echo.class, new Provider(), null))
                    .start();
            System.out.println("ready");
            application.await();
            return;
        }
        Peers.application(PROTOCOL, -1).start();
        int inFlight = Integer.parseInt(args[1]);
        for (String port : Arrays.copyOfRange(args, 4, args.length)) {
            Echo echo = Peers.refer(Echo.class, PROTOCOL + "://127.0.0.1:" + port, reference -> {});
            load(echo, inFlight, Long.parseLong(args[2]), port);
            System.out.println(load(echo, inFlight, Long.parseLong(args[3]), port));
        }
        Runtime.getRuntime().halt(0);
    }

    private static String load(Echo echo, int inFlight, long ms, String port) throws InterruptedException {
        Person person = Person.sample();
        long[] latencies = new long[1 << 22];
        AtomicInteger done = new AtomicInteger();
        AtomicInteger failed = new AtomicInteger();
        Semaphore slots = new Semaphore(inFlight);
        long began = System.nanoTime();
        while (System.nanoTime() - began < ms * 1_000_000) {
            slots.acquire();
            long sent = System.nanoTime();
            // A lone call is quicker made the blocking way, which needs no other thread.
            var reply = inFlight == 1 ? CompletableFuture.completedFuture(echo.echo(person)) : echo.echoAsync(person);
            reply.whenComplete((result, error) -> {
                if (error != null || result.id != person.id) failed.incrementAndGet();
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
                "{\"port\":%s,\"callsPerSecond\":%.0f,\"p50\":%.3f,\"p99\":%.3f,\"calls\":%d,\"failed\":%d}",
                port,
                done.get() / seconds,
                sorted[sorted.length / 2] / 1e6,
                sorted[(int) (sorted.length * 0.99)] / 1e6,
                done.get(),
                failed.get());
    }
}
