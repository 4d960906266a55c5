//! IRIS requests, responses and URIs (RFC 3981), and domain availability results (RFC 5144).
