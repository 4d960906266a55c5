//! What requests and idle connections cost the server, counted and not timed.

use std::future::pending;
use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::pin::Pin;
use std::task::{Context, Poll};

use iris_xpc::ServerConfig;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use crate::fixture::{bind, channel, echo_server, paused_runtime};
use crate::wire::{answer, ask, chunk, request};

/// A client that sends the same octets a number of times, after a wait each time.
struct Repeater<'a> {
    octets: &'a [u8],
    times: usize,
    ready: bool,
    writes: usize,
}

impl AsyncRead for Repeater<'_> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.ready = !self.ready;
        if !self.ready {
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        if self.times > 0 {
            self.times -= 1;
            buf.put_slice(self.octets);
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Repeater<'_> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
        buf: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.writes += 1;
        Poll::Ready(Ok(buf.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

/// The writes and allocations of a whole session.
fn cost(octets: &[u8], times: usize) -> (usize, u64) {
    let server = echo_server(ServerConfig::new().observer(|_| {}));
    let runtime = paused_runtime();
    let mut client = Repeater {
        octets,
        times,
        ready: false,
        writes: 0,
    };
    let allocations = allocation_counter::measure(|| {
        runtime.block_on(server.serve_connection(&mut client, channel(), pending()));
    });
    (client.writes, allocations.count_total)
}

#[test]
fn a_small_request_costs_one_write_and_no_allocation() {
    let request = ask([b'a'; 200]);
    // The first session on a thread fills its pool of buffers.
    cost(&request, 1);
    let (writes, allocations) = cost(&request, 1);
    assert_eq!(cost(&request, 1001), (writes + 1000, allocations));
}

#[test]
fn requests_that_came_together_are_answered_in_one_write() {
    let greeting = 1;
    assert_eq!(cost(&ask([b'a'; 200]).repeat(100), 1).0, greeting + 1);
}

#[test]
fn an_idle_connection_holds_under_4_kib_even_after_a_large_request() {
    const CONNECTIONS: usize = 100;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap();
    let (listener, address) = runtime.block_on(bind());
    runtime.spawn(async {
        echo_server(ServerConfig::new())
            .serve(listener, pending())
            .await
    });

    // Only this thread's allocations are counted, so the clients get another.
    let open = |count| {
        let clients = runtime.spawn_blocking(move || {
            let connect = |_| {
                let mut stream = TcpStream::connect(address).unwrap();
                let large = request(0x20, &[chunk(0xC7, vec![b'a'; 60_000])]);
                stream.write_all(&[large, ask("end")].concat()).unwrap();
                let (mut received, mut piece) = (Vec::new(), [0; 8192]);
                while !received.ends_with(&answer("end")) {
                    let length = stream.read(&mut piece).unwrap();
                    assert_ne!(length, 0);
                    received.extend_from_slice(&piece[..length]);
                }
                stream
            };
            (0..count).map(connect).collect::<Vec<_>>()
        });
        runtime.block_on(clients).unwrap()
    };
    let (_warm, mut _idle) = (open(10), Vec::new());
    let held = allocation_counter::measure(|| _idle = open(CONNECTIONS)).bytes_current;
    let each = held / CONNECTIONS as i64;
    assert!((1..4096).contains(&each), "{each} bytes each");
}
