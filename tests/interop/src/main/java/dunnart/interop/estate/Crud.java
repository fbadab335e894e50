package dunnart.interop.estate;

public interface Crud<T, K> {
    T byId(K id);
}
