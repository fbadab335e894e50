package dunnart.interop.wire;

import dunnart.interop.wire.Model.OrderException;
import dunnart.interop.wire.Model.Person;
import java.util.*;
import java.util.concurrent.*;
import java.util.function.Consumer;
import org.apache.dubbo.config.MethodConfig;
import org.apache.dubbo.config.ReferenceConfig;
import org.apache.dubbo.rpc.RpcContext;
import org.apache.dubbo.rpc.RpcException;
import org.apache.dubbo.rpc.service.EchoService;
import org.apache.dubbo.rpc.service.GenericException;
import org.apache.dubbo.rpc.service.GenericService;

/** Serves {@link Calls} and {@link Scenarios} on the given port. */
public class CallsPeer implements Scenarios {
    private volatile boolean loading;

    public static void main(String[] args) {
        var guarded = Peers.service(Calls.class, new JavaCalls(), "guarded");
        guarded.setToken("open-sesame");
        guarded.setExecutes(1);
        var application = Peers.application("dubbo", Integer.parseInt(args[0]))
                .service(Peers.service(Calls.class, new JavaCalls(), null))
                .service(guarded)
                .service(Peers.service(Scenarios.class, new CallsPeer(), null))
                .start();
        System.out.println("ready");
        application.await();
    }

    /** One line for each step: its result, or what it threw. */
    private static List<String> outcomes(Callable<?>... steps) {
        List<String> lines = new ArrayList<>();
        for (Callable<?> step : steps) {
            try {
                Object value = step.call();
                lines.add(String.valueOf(value instanceof Map<?, ?> map ? new TreeMap<>(map) : value));
            } catch (OrderException e) {
                lines.add("OrderException " + e.code + " " + e.order + ": " + e.getMessage());
            } catch (GenericException e) {
                lines.add("GenericException " + e.getExceptionClass() + ": " + e.getExceptionMessage());
            } catch (RpcException e) {
                lines.add("RpcException " + e.getCode() + ": " + e.getMessage());
            } catch (Exception e) {
                lines.add(e.getClass().getSimpleName() + ": " + e.getMessage());
            }
        }
        return lines;
    }

    private static Calls calls(String url, Consumer<ReferenceConfig<Calls>> settings) {
        return Peers.refer(Calls.class, url, settings);
    }

    private static Callable<?> failing(Calls calls, String kind) {
        return () -> {
            calls.fail(kind);
            return "returned";
        };
    }

    @Override
    public List<String> run(String scenario, String url) {
        if (scenario.equals("stop load")) {
            loading = false;
            return new ArrayList<>();
        }
        if (scenario.equals("generic")) return generic(url);
        Calls calls = calls(url, reference -> {});
        return switch (scenario) {
            case "overloads" -> outcomes(
                    () -> calls.pick(1),
                    () -> calls.pick(1L),
                    () -> calls.pick(1.5),
                    () -> calls.pick("a"),
                    () -> calls.pick("a", null));
            case "plain" -> outcomes(
                    () -> calls.greet("Ada", true, Arrays.asList("Dr")),
                    () -> calls.add(40, 2),
                    () -> calls.older(Person.sample()).age,
                    calls::nothing);
            case "context" -> outcomes(
                    () -> {
                        RpcContext.getClientAttachment().setAttachment("tenant", "a").setObjectAttachment("count", 7);
                        return calls.context();
                    },
                    () -> RpcContext.getClientResponseContext().getAttachment("served-by"));
            case "exceptions" -> outcomes(
                    failing(calls, "plain"),
                    () -> RpcContext.getClientResponseContext().getAttachment("failed"),
                    failing(calls, "named"),
                    failing(calls, "jdk"),
                    failing(calls, "declared"));
            case "refusals" -> outcomes(
                    () -> calls.greet(null, true, new ArrayList<>()),
                    () -> calls(url, reference -> reference.setVersion("9")).nothing(),
                    () -> calls.measure(new byte[200_000]),
                    () -> calls.bytes(200_000),
                    () -> calls.add(1, 1));
            case "token" -> outcomes(
                    () -> calls(url, reference -> reference.setGroup("guarded")).add(1, 1),
                    () -> calls(url + "?token=open-sesame", reference -> reference.setGroup("guarded")).add(1, 1));
            case "oneway" -> outcomes(() -> {
                MethodConfig note = new MethodConfig();
                note.setName("note");
                note.setReturn(false);
                calls(url, reference -> reference.setMethods(List.of(note))).note("from Java");
                return "sent";
            });
            case "echo" -> outcomes(() -> ((EchoService) calls).$echo("ping"), () -> ((EchoService) calls).$echo(5L));
            case "idle" -> outcomes(() -> calls.context().get("address"), () -> {
                Thread.sleep(5000);
                return calls.context().get("address");
            });
            case "load" -> load(calls);
            default -> outcomes(() -> calls.add(1, 1));
        };
    }

    private static List<String> generic(String url) {
        GenericService service = Peers.refer(Calls.class, url, reference -> reference.setGeneric("true"));
        Map<String, Object> person = new HashMap<>(Map.of("id", 1, "name", "Ada", "age", 36, "active", true, "score", 1));
        person.put("class", Person.class.getName());
        return outcomes(
                () -> service.$invoke("pick", new String[] {"long"}, new Object[] {1}),
                () -> service.$invoke("add", null, new Object[] {40, 2}),
                () -> service.$invoke("older", new String[] {Person.class.getName()}, new Object[] {person}),
                () -> service.$invokeAsync("nothing", new String[0], new Object[0]).get(),
                () -> service.$invoke("fail", null, new Object[] {"named"}));
    }

    /** Calls from several threads, with no retries, until told to stop. Gives the failures. */
    private List<String> load(Calls calls) {
        loading = true;
        List<String> failures = new CopyOnWriteArrayList<>();
        List<CompletableFuture<Void>> threads = new ArrayList<>();
        for (int i = 0; i < 8; i++) {
            threads.add(CompletableFuture.runAsync(() -> {
                while (loading && failures.size() < 10) {
                    String outcome = outcomes(() -> calls.sleep(5)).get(0);
                    if (!outcome.equals("5")) failures.add(outcome);
                }
            }, task -> new Thread(task).start()));
        }
        threads.forEach(CompletableFuture::join);
        return new ArrayList<>(failures);
    }
}
