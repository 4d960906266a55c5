//! IRIS-XPC and XPCS (RFC 4992) client and server over TCP, TLS and SASL.
