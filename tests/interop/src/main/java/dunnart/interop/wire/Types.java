package dunnart.interop.wire;

import dunnart.interop.wire.Model.*;
import java.math.BigDecimal;
import java.sql.Timestamp;
import java.time.*;
import java.util.*;

/** Each echo method returns its argument. */
public interface Types {
    boolean echoBoolean(boolean value);
    byte echoByte(byte value);
    short echoShort(short value);
    int echoInt(int value);
    long echoLong(long value);
    float echoFloat(float value);
    double echoDouble(double value);
    char echoChar(char value);
    Boolean echoBooleanBox(Boolean value);
    Byte echoByteBox(Byte value);
    Short echoShortBox(Short value);
    Integer echoIntBox(Integer value);
    Long echoLongBox(Long value);
    Float echoFloatBox(Float value);
    Double echoDoubleBox(Double value);
    Character echoCharBox(Character value);
    String echoString(String value);
    byte[] echoBytes(byte[] value);
    Date echoDate(Date value);
    Timestamp echoTimestamp(Timestamp value);
    BigDecimal echoBigDecimal(BigDecimal value);
    UUID echoUuid(UUID value);
    LocalDate echoLocalDate(LocalDate value);
    LocalTime echoLocalTime(LocalTime value);
    LocalDateTime echoLocalDateTime(LocalDateTime value);
    Instant echoInstant(Instant value);
    OffsetDateTime echoOffsetDateTime(OffsetDateTime value);
    OffsetTime echoOffsetTime(OffsetTime value);
    ZonedDateTime echoZonedDateTime(ZonedDateTime value);
    ZoneOffset echoZoneOffset(ZoneOffset value);
    ZoneId echoZoneId(ZoneId value);
    Duration echoDuration(Duration value);
    Period echoPeriod(Period value);
    Year echoYear(Year value);
    YearMonth echoYearMonth(YearMonth value);
    MonthDay echoMonthDay(MonthDay value);
    Color echoColor(Color value);
    int[] echoInts(int[] value);
    long[][] echoLongGrid(long[][] value);
    char[] echoChars(char[] value);
    float[] echoFloats(float[] value);
    Integer[] echoIntBoxes(Integer[] value);
    String[] echoStrings(String[] value);
    Date[] echoDates(Date[] value);
    Color[] echoColors(Color[] value);
    Person[] echoPeople(Person[] value);
    List<Long> echoLongList(List<Long> value);
    List<Person> echoPersonList(List<Person> value);
    Set<String> echoStringSet(Set<String> value);
    Set<Color> echoColorSet(Set<Color> value);
    Map<Integer, String> echoIntMap(Map<Integer, String> value);
    Map<String, List<BigDecimal>> echoRecord(Map<String, List<BigDecimal>> value);
    TreeMap<Long, Color> echoTreeMap(TreeMap<Long, Color> value);
    Person echoPerson(Person value);
    Dog echoDog(Dog value);
    Animal echoAnimal(Animal value);
    Tree echoTree(Tree value);
    Object echoAny(Object value);
    Cat echoCat(Cat value);
    Everything echoEverything(Everything value);

    /** Each field as Java prints it. */
    Map<String, String> print(Everything value);
}
