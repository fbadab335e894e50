package com.example;

public interface FooService {
    String greeting(String name);
}
