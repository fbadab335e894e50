package dunnart.interop.tri;

import java.io.Serializable;
import java.math.BigDecimal;
import java.util.List;
import org.apache.dubbo.common.stream.StreamObserver;

/** A service in Triple's wrapper mode. */
public interface Orders {
    enum Status { OPEN, PAID, SENT }

    class Order implements Serializable {
        public long id;
        public Status status;
        public BigDecimal total;
        public List<String> tags;

        @Override
        public String toString() {
            return id + " " + status + " " + total + " " + tags;
        }
    }

    class NoFunds extends Exception {
        public long missing;

        public NoFunds(String message) {
            super(message);
        }
    }

    Order find(long id);

    /** Gives the attachment "traceId", and sends back "servedBy". */
    String context();

    void pay(long amount) throws NoFunds;

    String fail(String kind);

    int sleep(int ms);

    /** Waits that many ms. It then gives an order, or fails if the number is negative. */
    Order slowly(int ms) throws NoFunds;

    /** Sends that many orders. For 0 it sends one and waits to be cancelled, and for -1 it sends one and fails. */
    void list(int count, StreamObserver<Order> orders);

    /** How many calls of {@link #list} have been cancelled. */
    int cancelled();

    /** Answers each text in upper case. */
    StreamObserver<String> shout(StreamObserver<String> replies);

    StreamObserver<Integer> sum(StreamObserver<Integer> total);
}
