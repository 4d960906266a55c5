//! The settings of the LWZ and XPC servers, from the configuration.

use iris_lwz::{RateLimit, ServerConfig as Lwz};
use iris_xpc::ServerConfig as Xpc;

use super::config::{Config, SetIfGiven};

pub(super) fn rate_limit(config: &Config) -> RateLimit {
    let reflection = &config.reflection;
    let limit = RateLimit::new()
        .given(config.rate_limit, |limit, n| {
            limit.answers_per_second(n).exempt_loopback(false)
        })
        .given_as(reflection.bytes_per_second, RateLimit::bytes_per_second)
        .given(reflection.notices_per_second, RateLimit::notices_per_second);
    reflection
        .allow
        .iter()
        .map(|network| network.0)
        .fold(limit, RateLimit::allow)
}

pub(super) fn lwz(config: &Config) -> Lwz {
    Lwz::new()
        .rate_limit(rate_limit(config))
        .given(config.limits.inflate, Lwz::inflation)
        .given_as(config.limits.lwz_inflated_bytes, Lwz::max_inflated_size)
}

pub(super) fn xpc(config: &Config) -> Xpc {
    let (limits, timeouts) = (&config.limits, &config.timeouts);
    Xpc::new()
        .given_as(limits.xpc_request_bytes, Xpc::max_request_size)
        .given_as(limits.xpc_memory_bytes, Xpc::memory_budget)
        .given_as(limits.connections, Xpc::max_connections)
        .given_as(
            limits.connections_per_source,
            Xpc::max_connections_per_source,
        )
        .given_as(timeouts.handshake, Xpc::handshake_timeout)
        .given_as(timeouts.idle, Xpc::idle_timeout)
        .given_as(timeouts.block, Xpc::block_timeout)
        .given_as(timeouts.whole_block, Xpc::max_block_time)
        .given_as(timeouts.write, Xpc::write_timeout)
        .given_as(timeouts.linger, Xpc::linger)
        .given_as(timeouts.shutdown, Xpc::shutdown_timeout)
}
