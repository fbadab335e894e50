package dunnart.interop.tri;

import com.google.protobuf.StringValue;
import dunnart.interop.tri.Observers.Recorder;
import java.util.*;
import java.util.concurrent.*;
import org.apache.dubbo.rpc.*;
import org.apache.dubbo.rpc.service.*;

/** Makes each kind of call, and tells what the caller saw. */
final class JavaConsumer {
    private final Orders orders;
    private final Texts texts;
    private final GenericService generic;
    private final List<Thread> callers = new ArrayList<>();
    private final Queue<String> failures = new ConcurrentLinkedQueue<>();
    private volatile boolean loading;

    JavaConsumer(Orders orders, Texts texts, GenericService generic) {
        this.orders = orders;
        this.texts = texts;
        this.generic = generic;
    }

    String call(String name, String argument) throws InterruptedException {
        try {
            return run(name, argument);
        } catch (Orders.NoFunds e) {
            return "NoFunds " + e.missing + ": " + e.getMessage();
        } catch (GenericException e) {
            return "GenericException " + e.getExceptionClass() + ": " + e.getExceptionMessage();
        } catch (RuntimeException e) {
            return e.getClass().getSimpleName() + ": " + e.getMessage();
        }
    }

    private String run(String name, String argument) throws Orders.NoFunds, InterruptedException {
        switch (name) {
            case "find":
                return orders.find(Long.parseLong(argument)).toString();
            case "slowly":
                return orders.slowly(Integer.parseInt(argument)).toString();
            case "context":
                RpcContext.getClientAttachment().setAttachment("traceId", argument);
                return orders.context() + " " + RpcContext.getClientResponseContext().getAttachment("servedBy");
            case "pay":
                orders.pay(Long.parseLong(argument));
                return "paid";
            case "fail":
                return orders.fail(argument);
            case "late":
                RpcContext.getClientAttachment().setAttachment("timeout", argument);
                return "" + orders.sleep(60_000);
            case "invoke":
                return "" + new TreeMap<>((Map<?, ?>) generic.$invoke("find", new String[] {"long"}, new Object[] {7}));
            case "invokeFail":
                return "" + generic.$invoke("fail", new String[] {"java.lang.String"}, new Object[] {argument});
            case "echo":
                return "" + ((EchoService) orders).$echo(argument);
            case "upper":
                return texts.upper(StringValue.of(argument)).getValue();
            case "startLoad":
                loading = true;
                for (int i = 0; i < 4; i++) callers.add(new Thread(this::load));
                callers.forEach(Thread::start);
                return "started";
            case "stopLoad":
                loading = false;
                for (Thread caller : callers) caller.join();
                return failures.size() + " failed" + (failures.isEmpty() ? "" : ": " + failures.peek());
            default:
                return stream(name, argument);
        }
    }

    private String stream(String name, String argument) throws InterruptedException {
        Recorder<Orders.Order> listed = new Recorder<>();
        Recorder<StringValue> words = new Recorder<>();
        switch (name) {
            case "list":
                orders.list(Integer.parseInt(argument), listed);
                return listed.rest();
            case "cancel":
                orders.list(0, listed);
                String first = listed.next();
                listed.cancel(new CancellationException());
                return first;
            case "shout":
                Recorder<String> replies = new Recorder<>();
                var shouts = Observers.gzipped(orders.shout(replies));
                shouts.onNext(argument);
                String reply = replies.next();
                shouts.onNext("again");
                shouts.onCompleted();
                return reply + "; " + replies.rest();
            case "sum":
                Recorder<Integer> total = new Recorder<>();
                var numbers = orders.sum(total);
                for (int i = 1; i <= Integer.parseInt(argument); i++) numbers.onNext(i);
                numbers.onCompleted();
                return total.rest();
            case "split":
                texts.split(StringValue.of(argument), words);
                return words.rest();
            case "join", "echoes":
                var sent = name.equals("join") ? texts.join(words) : texts.echo(words);
                for (String word : argument.split(" ")) sent.onNext(StringValue.of(word));
                sent.onCompleted();
                return words.rest();
            default:
                throw new IllegalArgumentException("No such call: " + name);
        }
    }

    private void load() {
        while (loading) {
            try {
                orders.sleep(5);
            } catch (RuntimeException e) {
                failures.add(e.toString());
            }
        }
    }
}
