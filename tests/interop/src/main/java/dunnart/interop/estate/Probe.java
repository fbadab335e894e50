package dunnart.interop.estate;

import dunnart.interop.wire.Model.Everything;
import java.io.Serializable;

/** Tells what Hessian has put in a field, for tests/interop/contract_check_test.ts. */
public interface Probe {
    class Both implements Serializable {
        public Matrix.Holder holder;
        public Everything everything;
    }

    /** Describes one field of whichever part is given. */
    String inspect(String field, Both both);

    /** The same for the result of {@link #give}, from the provider at the address. */
    String fetch(String field, String address);

    Both give();
}
