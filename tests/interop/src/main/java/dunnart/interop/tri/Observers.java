package dunnart.interop.tri;

import java.util.*;
import java.util.concurrent.*;
import java.util.function.Consumer;
import org.apache.dubbo.common.stream.StreamObserver;
import org.apache.dubbo.rpc.protocol.tri.CancelableStreamObserver;

final class Observers {
    static <T> StreamObserver<T> of(Consumer<T> next, Runnable completed) {
        return new StreamObserver<>() {
            public void onNext(T item) { next.accept(item); }
            public void onError(Throwable error) {}
            public void onCompleted() { completed.run(); }
        };
    }

    /** The interface that has this method is in another package in each release. */
    static <T> StreamObserver<T> gzipped(StreamObserver<T> observer) {
        try {
            observer.getClass().getMethod("setCompression", String.class).invoke(observer, "gzip");
            return observer;
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException(e);
        }
    }

    /** Keeps what a stream gives, and how it ends. */
    static class Recorder<T> extends CancelableStreamObserver<T> {
        private final BlockingQueue<String> events = new LinkedBlockingQueue<>();

        public void onNext(T item) { events.add(item instanceof com.google.protobuf.StringValue it ? it.getValue() : "" + item); }
        public void onError(Throwable error) { events.add("end: " + error.getMessage()); }
        public void onCompleted() { events.add("end"); }

        String next() throws InterruptedException {
            return Objects.requireNonNull(events.poll(30, TimeUnit.SECONDS), "The stream is silent");
        }

        String rest() throws InterruptedException {
            List<String> all = new ArrayList<>();
            do all.add(next());
            while (!all.get(all.size() - 1).startsWith("end"));
            return String.join("; ", all);
        }
    }
}
