//! The status documents of the IRIS transfer protocols (RFC 4991), and bounded XML reading.
