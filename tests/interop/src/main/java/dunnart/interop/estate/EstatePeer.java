package dunnart.interop.estate;

import dunnart.interop.estate.Accounts.*;
import dunnart.interop.wire.*;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.sql.SQLException;
import java.util.*;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.dubbo.rpc.service.GenericException;
import org.apache.dubbo.rpc.service.GenericService;

/**
 * The peer that runs on every release. It serves {@link Matrix}, {@link Accounts}, {@link Feed}, {@link Driver},
 * {@link Types} and {@link Calls} on the first port. Given a second, its group "relay" of the last two passes each call
 * on to that port.
 */
public class EstatePeer implements Driver {
    private final Map<String, Accounts> accounts = new ConcurrentHashMap<>();
    private final Map<String, GenericService> generics = new ConcurrentHashMap<>();

    public static void main(String[] args) throws Exception {
        Estate.listenOn(Integer.parseInt(args[0]));
        Estate.export(Matrix.class, JavaMatrix.provider(), service -> service.setProxy("jdk"));
        Estate.export(Accounts.class, new JavaAccounts(), service -> {});
        // Java words its errors differently under each way of making proxies.
        Estate.export(Accounts.class, new JavaAccounts(), service -> {
            service.setGroup("jdk");
            service.setProxy("jdk");
        });
        Estate.export(Feed.class, new JavaFeed(), JavaFeed::configure);
        Estate.export(Driver.class, new EstatePeer(), service -> {});
        Estate.export(Types.class, Echo.types(), service -> {});
        Estate.export(Calls.class, new JavaCalls(), service -> {});
        if (args.length > 1) {
            relay(Types.class, args[1]);
            relay(Calls.class, args[1]);
        }
        System.out.println("ready");
        Thread.currentThread().join();
    }

    private static <T> void relay(Class<T> type, String port) {
        T remote = Estate.refer(type, "dubbo://127.0.0.1:" + port, reference -> reference.setRetries(0));
        Estate.export(type, remote, service -> {
            service.setGroup("relay");
            // Dubbo's default way of exporting finds no methods on one of its own proxies.
            service.setProxy("jdk");
        });
    }

    /** On a thread of its own, so that the call is not taken for part of the one being served. */
    private static String outcome(Callable<?> call) {
        String[] seen = new String[1];
        Thread thread = new Thread(() -> {
            try {
                Object value = call.call();
                seen[0] = value instanceof Account account ? new JavaAccounts().describe(account)
                        : value instanceof String text ? text : Describe.of(value);
            } catch (Throwable e) {
                seen[0] = caught(e instanceof InvocationTargetException ? e.getCause() : e);
            }
        });
        thread.start();
        try {
            thread.join();
        } catch (InterruptedException e) {
            throw new IllegalStateException(e);
        }
        return seen[0];
    }

    private static String caught(Throwable e) {
        String fields = e instanceof NoFunds it ? " " + it.reason + " " + it.balance
                : e instanceof Coded it ? " " + it.code
                : e instanceof SQLException it ? " " + it.getSQLState() + " " + it.getErrorCode()
                : e instanceof GenericException it ? " " + it.getExceptionClass() : "";
        return e.getClass().getSimpleName() + fields + ": " + e.getMessage();
    }

    public Map<String, String> matrix(String address) {
        return JavaMatrix.failures(Estate.refer(Matrix.class, address, reference -> {
            reference.setRetries(0);
            reference.setProxy("jdk");
        }));
    }

    public String call(String address, String name, Object argument) {
        Accounts remote = accounts.computeIfAbsent(address, key -> Estate.refer(Accounts.class, key, reference -> {}));
        Method method = Arrays.stream(Accounts.class.getMethods()).filter(it -> it.getName().equals(name)).findAny().get();
        return outcome(() -> method.invoke(remote, new Object[] {"mixed".equals(argument) ? JavaAccounts.mixed() : argument}));
    }

    public String invoke(String address, String method, String type, Object argument) {
        GenericService remote = generics.computeIfAbsent(
                address, key -> Estate.refer(Accounts.class, key, reference -> reference.setGeneric("true")));
        return outcome(() -> remote.$invoke(method, new String[] {type}, new Object[] {argument}));
    }

    public String feed(String address) {
        return outcome(() -> JavaFeed.use(Estate.refer(Feed.class, address, reference -> reference.setGroup("feeds"))));
    }

    public void register(String registry) {
        Estate.export(Accounts.class, new JavaAccounts(), service -> {
            service.setRegistry(Estate.registry(registry));
            service.setGroup("java");
        });
    }
}
