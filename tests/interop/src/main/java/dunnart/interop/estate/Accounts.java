package dunnart.interop.estate;

import java.io.IOException;
import java.io.Serializable;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.sql.SQLException;
import java.util.*;
import java.util.concurrent.TimeoutException;

/** The service of tests/interop/estate/accounts.ts. */
public interface Accounts extends Crud<Accounts.Account, Long> {
    /** Gives the account's fields as Java holds them. */
    String describe(Account account);

    /** Gives the value with its class. */
    String classify(Object value);

    Map<String, Object> report(Map<String, Object> given);

    long millis(Date when);

    String fail(String kind) throws NoFunds, Coded, IOException, SQLException, TimeoutException;

    enum Reason { NO_FUNDS, FROZEN }

    class Account implements Serializable {
        public long id;
        public int visits;
        public boolean open;
        public char grade;
        public double score;
        public String owner;
        public Reason reason;
        public BigDecimal balance;
        public BigInteger points;
        public Date since;
        public List<Long> links;
        public int[] codes;
    }

    class NoFunds extends Exception {
        public Reason reason;
        public BigDecimal balance;

        public NoFunds(String message) {
            super(message);
        }
    }

    /** Keeps its text in a field of its own, as many applications' exceptions do. */
    class Coded extends RuntimeException {
        public int code;
        public String msg;

        @Override
        public String getMessage() {
            return msg;
        }
    }
}
