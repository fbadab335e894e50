package dunnart.interop.tri;

import com.google.protobuf.StringValue;
import java.math.BigDecimal;
import java.util.*;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.dubbo.common.stream.StreamObserver;
import org.apache.dubbo.rpc.RpcContext;

/** The twin of tests/interop/tri/services.ts. */
public class JavaServices implements Orders, Texts {
    private final AtomicInteger cancelled = new AtomicInteger();

    public Order find(long id) {
        Order order = new Order();
        order.id = id;
        order.status = Status.PAID;
        order.total = new BigDecimal("1.50");
        order.tags = new ArrayList<>(List.of("\u53c2"));
        return order;
    }

    public String context() {
        RpcContext.getServerContext().setAttachment("servedBy", "provider");
        return RpcContext.getServerAttachment().getAttachment("traceId");
    }

    public void pay(long amount) throws NoFunds {
        if (amount <= 10) return;
        NoFunds refusal = new NoFunds("too little");
        refusal.missing = amount - 10;
        throw refusal;
    }

    public String fail(String kind) {
        throw new IllegalStateException(kind);
    }

    public int sleep(int ms) {
        try {
            Thread.sleep(ms);
        } catch (InterruptedException e) {
            throw new IllegalStateException(e);
        }
        return ms;
    }

    public Order slowly(int ms) throws NoFunds {
        sleep(Math.abs(ms));
        if (ms < 0) pay(12);
        return find(ms);
    }

    public void list(int count, StreamObserver<Order> orders) {
        if (count == 0) RpcContext.getCancellationContext().addListener(context -> cancelled.incrementAndGet());
        for (int id = 1; id <= Math.max(1, count); id++) orders.onNext(find(id));
        if (count < 0) orders.onError(new IllegalStateException("sold out"));
        if (count > 0) orders.onCompleted();
    }

    public int cancelled() {
        return cancelled.get();
    }

    public StreamObserver<String> shout(StreamObserver<String> replies) {
        return Observers.of(text -> replies.onNext(text.toUpperCase()), replies::onCompleted);
    }

    public StreamObserver<Integer> sum(StreamObserver<Integer> total) {
        AtomicInteger sum = new AtomicInteger();
        return Observers.of(sum::addAndGet, () -> {
            total.onNext(sum.get());
            total.onCompleted();
        });
    }

    public StringValue upper(StringValue text) {
        if (text.getValue().equals("fail")) throw new IllegalStateException("no such text");
        return StringValue.of(text.getValue().toUpperCase());
    }

    public void split(StringValue text, StreamObserver<StringValue> words) {
        for (String word : text.getValue().split(" ")) words.onNext(StringValue.of(word));
        words.onCompleted();
    }

    public StreamObserver<StringValue> join(StreamObserver<StringValue> text) {
        StringJoiner words = new StringJoiner(" ");
        return Observers.of(word -> words.add(word.getValue()), () -> {
            text.onNext(StringValue.of(words.toString()));
            text.onCompleted();
        });
    }

    public StreamObserver<StringValue> echo(StreamObserver<StringValue> replies) {
        return Observers.of(replies::onNext, replies::onCompleted);
    }
}
