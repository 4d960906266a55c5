//! Keeps a number of datagrams outstanding.

use std::array;
use std::io::{IoSlice, IoSliceMut};
use std::net::{SocketAddr, UdpSocket};
use std::os::fd::AsRawFd;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use nix::errno::Errno;
use nix::sys::socket::{MsgFlags, MultiHeaders, recvmmsg, sendmmsg, setsockopt, sockopt};

use super::super::answers::{Expected, write_request};
use super::super::names::{AUTHORITY, Names, Query};
use super::{LOST_AFTER, Load, first_serial};

const BATCH: usize = 64;

/// The transaction IDs in use, far more than are ever outstanding.
const IDS: usize = 1024;

/// The header of a plain LWZ request that allows a deflated answer.
pub(in crate::bench) const LWZ_PLAIN: u8 = 0x08;
pub(in crate::bench) const LWZ_DEFLATED: u8 = 0x18;

pub(in crate::bench) trait Protocol {
    /// What must be kept of a request to check its answer.
    type Question;
    /// Where a reply has its transaction ID.
    const ID_AT: usize;

    fn request(&self, id: u16, serial: u64, out: &mut Vec<u8>) -> Self::Question;
    fn check(&self, question: &Self::Question, reply: &[u8]) -> Result<()>;
}

/// Appends the descriptor of an LWZ request that takes 1500 octets in reply.
pub(in crate::bench) fn lwz_descriptor(header: u8, id: u16, out: &mut Vec<u8>) {
    let [high, low] = id.to_be_bytes();
    out.extend_from_slice(&[header, high, low, 0x05, 0xDC, AUTHORITY.len() as u8]);
    out.extend_from_slice(AUTHORITY.as_bytes());
}

/// One request and its reply, outside any measurement of load.
pub(in crate::bench) fn ask_lwz(server: SocketAddr, header: u8, payload: &[u8]) -> Result<Vec<u8>> {
    let (socket, mut packet) = (connect(server)?, Vec::new());
    lwz_descriptor(header, 0, &mut packet);
    socket.send(&[&packet, payload].concat())?;
    packet.resize(4000, 0);
    let len = socket.recv(&mut packet).context("no answer over LWZ")?;
    ensure!(len >= 3, "a reply of {len} octets");
    packet.truncate(len);
    Ok(packet)
}

fn connect(server: SocketAddr) -> Result<UdpSocket> {
    let socket = UdpSocket::bind("127.0.0.1:0")?;
    socket.connect(server)?;
    socket.set_read_timeout(Some(LOST_AFTER))?;
    setsockopt(&socket, sockopt::RcvBuf, &(2 << 20))?;
    Ok(socket)
}

/// LWZ with one name in each request.
pub(in crate::bench) struct OneName {
    pub(in crate::bench) names: Names,
    pub(in crate::bench) expected: Expected,
}

impl OneName {
    pub(in crate::bench) fn learn(server: SocketAddr, names: Names) -> Result<Self> {
        let expected = Expected::learn(names, |xml| {
            Ok(ask_lwz(server, LWZ_PLAIN, xml)?.split_off(3))
        })?;
        Ok(Self { names, expected })
    }

    /// The same requests, for a floor whose replies have the same mean size.
    pub(in crate::bench) fn for_floor(&self) -> Self {
        Self {
            names: self.names,
            expected: Expected::filler(self.expected.mean_size()),
        }
    }
}

impl Protocol for OneName {
    type Question = Query;
    const ID_AT: usize = 1;

    fn request(&self, id: u16, serial: u64, out: &mut Vec<u8>) -> Query {
        let query = self.names.query(serial);
        lwz_descriptor(LWZ_PLAIN, id, out);
        write_request([query.name.as_bytes()], out);
        query
    }

    fn check(&self, query: &Query, reply: &[u8]) -> Result<()> {
        ensure!(
            reply[0] == 0x28,
            "not a plain response: {}",
            reply.escape_ascii()
        );
        self.expected.check(query, &reply[3..])
    }
}

pub(in crate::bench) struct UdpLoad<P: Protocol> {
    protocol: P,
    socket: UdpSocket,
    window: usize,
    serial: u64,
    /// By transaction ID.
    outstanding: Vec<Option<(P::Question, Instant)>>,
    requests: [Vec<u8>; BATCH],
    replies: Box<[[u8; 1600]; BATCH]>,
    sending: MultiHeaders<()>,
    receiving: MultiHeaders<()>,
}

impl<P: Protocol> UdpLoad<P> {
    pub(in crate::bench) fn new(server: SocketAddr, window: usize, protocol: P) -> Result<Self> {
        Ok(Self {
            protocol,
            socket: connect(server)?,
            window,
            serial: first_serial(),
            outstanding: (0..IDS).map(|_| None).collect(),
            requests: array::from_fn(|_| Vec::new()),
            replies: Box::new([[0; _]; _]),
            sending: MultiHeaders::preallocate(BATCH, None),
            receiving: MultiHeaders::preallocate(BATCH, None),
        })
    }

    fn send(&mut self, count: usize, now: Instant) -> Result<()> {
        for request in &mut self.requests[..count] {
            self.serial += 1;
            let id = self.serial as usize % IDS;
            request.clear();
            let question = self.protocol.request(id as u16, self.serial, request);
            ensure!(
                self.outstanding[id].replace((question, now)).is_none(),
                "a request was lost"
            );
        }
        let buffers = self
            .requests
            .each_ref()
            .map(|request| [IoSlice::new(request)]);
        let fd = self.socket.as_raw_fd();
        sendmmsg(
            fd,
            &mut self.sending,
            &buffers[..count],
            [None; BATCH],
            [],
            MsgFlags::empty(),
        )?;
        Ok(())
    }

    fn receive(&mut self, latencies: &mut Vec<Duration>) -> Result<usize> {
        let mut buffers = self
            .replies
            .each_mut()
            .map(|reply| [IoSliceMut::new(reply)]);
        let fd = self.socket.as_raw_fd();
        let messages = match recvmmsg(
            fd,
            &mut self.receiving,
            &mut buffers,
            MsgFlags::MSG_DONTWAIT,
            None,
        ) {
            Err(Errno::EAGAIN) => return Ok(0),
            messages => messages?,
        };
        let (now, before) = (Instant::now(), latencies.len());
        for message in messages {
            let reply = message.iovs().next().unwrap_or_default();
            let id = reply
                .get(P::ID_AT..)
                .and_then(<[u8]>::first_chunk)
                .map(|&id| u16::from_be_bytes(id));
            let Some((question, sent)) =
                id.and_then(|id| self.outstanding.get_mut(usize::from(id))?.take())
            else {
                bail!("a reply to no request: {}", reply.escape_ascii());
            };
            self.protocol.check(&question, reply)?;
            latencies.push(now - sent);
        }
        Ok(latencies.len() - before)
    }
}

impl<P: Protocol> Load for UdpLoad<P> {
    fn run(&mut self, length: Duration, latencies: &mut Vec<Duration>) -> Result<()> {
        let start = Instant::now();
        let (mut now, mut waiting) = (start, 0);
        // Whole batches keep the load cheaper than the server, which then has no time to idle.
        let batch = BATCH.min(self.window.div_ceil(2));
        while now - start < length || waiting > 0 {
            if now - start < length && waiting + batch <= self.window {
                self.send(batch, now)?;
                waiting += batch;
            }
            waiting -= self.receive(latencies)?;
            now = Instant::now();
            ensure!(
                now - start < length + LOST_AFTER,
                "{waiting} requests got no answer"
            );
        }
        Ok(())
    }
}
