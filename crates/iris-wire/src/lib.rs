//! Binary descriptors of IRIS-LWZ (RFC 4993) and IRIS-XPC (RFC 4992), without std or alloc.
