package dunnart.interop.estate;

import java.lang.reflect.Array;
import java.util.*;

/** A value as text that tells a Double from an Integer, but not one collection class from another. */
final class Describe {
    static String of(Object value) {
        if (value == null) return "null";
        if (value instanceof Date date) return "Date " + date.getTime();
        if (value instanceof Calendar calendar) return "Calendar " + calendar.getTimeInMillis();
        if (value instanceof Enum<?> constant) return "enum " + constant.name();
        List<String> items = new ArrayList<>();
        if (value instanceof Map<?, ?> map) map.forEach((key, item) -> items.add(of(key) + "=" + of(item)));
        else if (value instanceof Collection<?> all) all.forEach(item -> items.add(of(item)));
        else if (value.getClass().isArray()) {
            for (int i = 0; i < Array.getLength(value); i++) items.add(of(Array.get(value, i)));
            return value.getClass().getSimpleName() + " " + items;
        } else return value.getClass().getSimpleName() + " " + value;
        if (value instanceof Map || value instanceof Set) Collections.sort(items);
        return items.toString();
    }
}
