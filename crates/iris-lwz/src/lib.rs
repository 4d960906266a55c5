//! IRIS-LWZ (RFC 4993) client and server over UDP.
