//! Checks domain names in bulk and resolves IRIS URIs: finds the server and picks the transport.
