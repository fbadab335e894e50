package dunnart.interop.tri;

import com.google.protobuf.StringValue;
import org.apache.dubbo.common.stream.StreamObserver;

/** A service in Triple's protobuf mode. */
public interface Texts {
    /** It fails for "fail". */
    StringValue upper(StringValue text);

    void split(StringValue text, StreamObserver<StringValue> words);

    StreamObserver<StringValue> join(StreamObserver<StringValue> text);

    StreamObserver<StringValue> echo(StreamObserver<StringValue> replies);
}
