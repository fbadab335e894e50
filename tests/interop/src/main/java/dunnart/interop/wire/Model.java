package dunnart.interop.wire;

import java.io.Serializable;
import java.math.BigDecimal;
import java.sql.Timestamp;
import java.time.*;
import java.util.*;

/** The classes that tests/dubbo/model.ts declares. */
public final class Model {
    public enum Color {
        RED,
        GREEN,
        BLUE {
            @Override
            public String toString() {
                return name();
            }
        }
    }

    public static class Person implements Serializable {
        public long id;
        public String name;
        public int age;
        public boolean active;
        public double score;

        public static Person sample() {
            Person person = new Person();
            person.id = 9007199254740993L;
            person.name = "Ada Lovelace";
            person.age = 36;
            person.active = true;
            person.score = 99.5;
            return person;
        }
    }

    public static class Animal implements Serializable {
        public String name;
    }

    public static class Dog extends Animal {
        public Color collar;
    }

    public static class Cat extends Animal {
        public int lives;
    }

    public static class Tree implements Serializable {
        public String label;
        public Tree parent;
        public List<Tree> children = new ArrayList<>();
    }

    public static class OrderException extends Exception {
        public int code;
        public String order;

        public OrderException(String message) {
            super(message);
        }
    }

    /** Each type as a field, which Hessian reads by other code than it reads an argument. */
    public static class Everything implements Serializable {
        public boolean booleanField;
        public byte byteField;
        public short shortField;
        public int intField;
        public long longField;
        public float floatField;
        public double doubleField;
        public char charField;
        public Boolean booleanBoxField;
        public Byte byteBoxField;
        public Short shortBoxField;
        public Integer intBoxField;
        public Long longBoxField;
        public Float floatBoxField;
        public Double doubleBoxField;
        public Character charBoxField;
        public String stringField;
        public byte[] bytesField;
        public Date dateField;
        public Timestamp timestampField;
        public BigDecimal bigDecimalField;
        public UUID uuidField;
        public LocalDate localDateField;
        public LocalTime localTimeField;
        public LocalDateTime localDateTimeField;
        public Instant instantField;
        public OffsetDateTime offsetDateTimeField;
        public OffsetTime offsetTimeField;
        public ZonedDateTime zonedDateTimeField;
        public ZoneOffset zoneOffsetField;
        public ZoneId zoneIdField;
        public Duration durationField;
        public Period periodField;
        public Year yearField;
        public YearMonth yearMonthField;
        public MonthDay monthDayField;
        public Color colorField;
        public int[] intsField;
        public long[][] longGridField;
        public char[] charsField;
        public float[] floatsField;
        public Integer[] intBoxesField;
        public String[] stringsField;
        public Date[] datesField;
        public Color[] colorsField;
        public Person[] peopleField;
        public List<Long> longListField;
        public List<Person> personListField;
        public Set<String> stringSetField;
        public Set<Color> colorSetField;
        public Map<Integer, String> intMapField;
        public Map<String, List<BigDecimal>> recordField;
        public TreeMap<Long, Color> treeMapField;
        public Person personField;
        public Dog dogField;
        public Animal animalField;
        public Tree treeField;
        public Object anyField;
    }
}
