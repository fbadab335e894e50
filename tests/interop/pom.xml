<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>dunnart</groupId>
  <artifactId>interop</artifactId>
  <version>0</version>
  <description>Java Dubbo peers and a ZooKeeper server for `deno task test:interop`.</description>

  <properties>
    <maven.compiler.source>17</maven.compiler.source>
    <maven.compiler.target>17</maven.compiler.target>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
    <dubbo.group>org.apache.dubbo</dubbo.group>
    <dubbo.version>3.3.7</dubbo.version>
  </properties>

  <profiles>
    <profile>
      <id>dubbo-3.3</id>
    </profile>
    <profile>
      <id>dubbo-3.2</id>
      <properties>
        <dubbo.version>3.2.19</dubbo.version>
      </properties>
      <dependencies>
        <!-- For Triple's protobuf mode. 3.3 brings it. -->
        <dependency>
          <groupId>com.google.protobuf</groupId>
          <artifactId>protobuf-java</artifactId>
          <version>3.25.5</version>
        </dependency>
      </dependencies>
    </profile>
    <profile>
      <id>dubbo-2.7</id>
      <properties>
        <dubbo.version>2.7.23</dubbo.version>
      </properties>
    </profile>
    <profile>
      <id>dubbo-2.6</id>
      <properties>
        <dubbo.group>com.alibaba</dubbo.group>
        <dubbo.version>2.6.12</dubbo.version>
      </properties>
      <dependencies>
        <!-- 2.6 brings only Netty 3, and the ZooKeeper client loads classes of Netty 4. -->
        <dependency>
          <groupId>io.netty</groupId>
          <artifactId>netty-all</artifactId>
          <version>4.1.56.Final</version>
        </dependency>
      </dependencies>
    </profile>
  </profiles>

  <dependencies>
    <dependency>
      <groupId>${dubbo.group}</groupId>
      <artifactId>dubbo</artifactId>
      <version>${dubbo.version}</version>
    </dependency>
    <dependency>
      <groupId>org.apache.curator</groupId>
      <artifactId>curator-x-discovery</artifactId>
      <version>5.8.0</version>
    </dependency>
    <dependency>
      <groupId>org.apache.zookeeper</groupId>
      <artifactId>zookeeper</artifactId>
      <version>3.9.6</version>
      <exclusions>
        <!-- Dubbo brings its own Netty, and logs go to slf4j-simple. -->
        <exclusion>
          <groupId>io.netty</groupId>
          <artifactId>*</artifactId>
        </exclusion>
        <exclusion>
          <groupId>ch.qos.logback</groupId>
          <artifactId>*</artifactId>
        </exclusion>
      </exclusions>
    </dependency>
    <!-- The ZooKeeper server needs these two. -->
    <dependency>
      <groupId>io.dropwizard.metrics</groupId>
      <artifactId>metrics-core</artifactId>
      <version>4.2.39</version>
    </dependency>
    <dependency>
      <groupId>org.xerial.snappy</groupId>
      <artifactId>snappy-java</artifactId>
      <version>1.1.10.8</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-api</artifactId>
      <version>2.0.17</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-simple</artifactId>
      <version>2.0.17</version>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-dependency-plugin</artifactId>
        <version>3.8.1</version>
      </plugin>
    </plugins>
  </build>
</project>
