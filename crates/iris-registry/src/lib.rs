//! Holds a domain registry's names, loads them from files or PostgreSQL, and answers IRIS requests.
