package dunnart.interop.estate;

import java.io.IOException;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.sql.SQLException;
import java.time.LocalDate;
import java.util.*;
import java.util.concurrent.TimeoutException;

public class JavaAccounts implements Accounts {
    /** Values whose plain TypeScript form does not tell their Java class. */
    static Map<String, Object> mixed() {
        Map<String, Object> mixed = new HashMap<>();
        mixed.put("double", 5.0);
        mixed.put("int", 5);
        mixed.put("long", 5L);
        mixed.put("decimal", new BigDecimal("1.50"));
        mixed.put("big", BigInteger.ONE);
        mixed.put("day", LocalDate.of(2024, 2, 29));
        mixed.put("locale", Locale.CHINA);
        mixed.put("longs", new long[] {1});
        mixed.put("list", new ArrayList<>(List.of(1, 1.0)));
        mixed.put("reason", Reason.FROZEN);
        return mixed;
    }

    public Account byId(Long id) {
        Account account = new Account();
        account.id = id;
        account.owner = "Ada";
        return account;
    }

    public String describe(Account it) {
        return String.join(" ", Arrays.stream(new Object[] {
            it.id, it.visits, it.open, (int) it.grade, it.score, it.owner, it.reason, it.balance, it.points,
            it.since == null ? null : it.since.getTime(), it.links, Arrays.toString(it.codes)
        }).map(String::valueOf).toList());
    }

    public String classify(Object value) {
        return Describe.of(value);
    }

    public Map<String, Object> report(Map<String, Object> given) {
        return given == null ? mixed() : given;
    }

    public long millis(Date when) {
        return when.getTime();
    }

    public String fail(String kind) throws NoFunds, IOException, SQLException, TimeoutException {
        switch (kind) {
            case "funds":
                NoFunds funds = new NoFunds("too poor");
                funds.reason = Reason.NO_FUNDS;
                funds.balance = new BigDecimal("1.50");
                throw funds;
            case "coded":
                Coded coded = new Coded();
                coded.code = 7;
                coded.msg = "its own text";
                throw coded;
            case "io":
                throw new IOException("disk");
            case "sql":
                throw new SQLException("row", "23000", 1062);
            case "late":
                throw new TimeoutException("late");
            case "state":
                throw new IllegalStateException("state", new IOException("cause"));
            default:
                throw new NullPointerException("null");
        }
    }
}
