# What the Connect conformance runner may ask of us.
features:
  versions: [HTTP_VERSION_2]
  protocols: [PROTOCOL_GRPC]
  codecs: [CODEC_PROTO]
  compressions: [COMPRESSION_IDENTITY, COMPRESSION_GZIP]
  supports_h2c: true
  supports_tls: true
  supports_tls_client_certs: true
  supports_connect_get: false
  supports_half_duplex_bidi_over_http1: false
  supports_message_receive_limit: true
