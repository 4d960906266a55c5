//! The floors: servers that do nothing but receive, and send a fixed reply.
//!
//! They announce themselves as `iris serve` does, and run until they are killed.

use std::array;
use std::io::{IoSlice, IoSliceMut, Read, Write};
use std::net::{TcpListener, UdpSocket};
use std::os::fd::AsRawFd;

use anyhow::Result;
use nix::errno::Errno;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};
use nix::sys::socket::{
    MsgFlags, MultiHeaders, SockaddrIn, recvmmsg, sendmmsg, setsockopt, sockopt,
};

/// The octet of which a floor's payload is made.
pub(super) const FILLER: u8 = b'x';

/// As in `iris serve`.
const BATCH: usize = 64;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub(super) enum Kind {
    Udp,
    Tcp,
}

pub(super) fn serve(kind: Kind, reply_size: usize) -> Result<()> {
    let payload = vec![FILLER; reply_size];
    match kind {
        Kind::Udp => udp(&payload),
        Kind::Tcp => tcp(&payload),
    }
}

/// `recvmmsg`, the transaction ID copied, `sendmmsg`.
fn udp(payload: &[u8]) -> Result<()> {
    let socket = UdpSocket::bind("127.0.0.1:0")?;
    setsockopt(&socket, sockopt::RcvBuf, &(2 << 20))?;
    println!("listening on lwz://{}\nready", socket.local_addr()?);
    let fd = socket.as_raw_fd();
    let mut requests = [[0; 512]; BATCH];
    let mut replies: [_; BATCH] = array::from_fn(|_| [&[0x28, 0, 0], payload].concat());
    let mut receiving = MultiHeaders::<SockaddrIn>::preallocate(BATCH, None);
    let mut sending = MultiHeaders::preallocate(BATCH, None);
    let mut peers = Vec::with_capacity(BATCH);
    loop {
        let mut buffers = requests
            .each_mut()
            .map(|request| [IoSliceMut::new(request)]);
        peers.clear();
        match recvmmsg(
            fd,
            &mut receiving,
            &mut buffers,
            MsgFlags::MSG_WAITFORONE,
            None,
        ) {
            Err(Errno::EINTR) => continue,
            received => peers.extend(received?.map(|message| message.address)),
        }
        for (reply, request) in replies.iter_mut().zip(&requests).take(peers.len()) {
            reply[1..3].copy_from_slice(&request[1..3]);
        }
        let buffers = replies.each_ref().map(|reply| [IoSlice::new(reply)]);
        sendmmsg(fd, &mut sending, &buffers, &peers, [], MsgFlags::empty())?;
    }
}

/// epoll, one read, one write. The reply is framed as an XPC block, which also serves as greeting.
fn tcp(payload: &[u8]) -> Result<()> {
    const LISTENER: u64 = u64::MAX;
    let listener = TcpListener::bind("127.0.0.1:0")?;
    println!("listening on xpc://{}\nready", listener.local_addr()?);
    let reply = [
        &[0x20, 0xC7],
        &u16::try_from(payload.len())?.to_be_bytes(),
        payload,
    ]
    .concat();
    let epoll = Epoll::new(EpollCreateFlags::empty())?;
    epoll.add(&listener, EpollEvent::new(EpollFlags::EPOLLIN, LISTENER))?;
    let (mut streams, mut events, mut request) =
        (Vec::new(), [EpollEvent::empty(); BATCH], [0; 4096]);
    loop {
        let ready = match epoll.wait(&mut events, EpollTimeout::NONE) {
            Err(Errno::EINTR) => continue,
            ready => ready?,
        };
        for event in &events[..ready] {
            if event.data() == LISTENER {
                let (mut stream, _) = listener.accept()?;
                stream.set_nodelay(true)?;
                stream.write_all(&reply)?;
                epoll.add(
                    &stream,
                    EpollEvent::new(EpollFlags::EPOLLIN, streams.len() as u64),
                )?;
                streams.push(stream);
                continue;
            }
            let stream = &mut streams[event.data() as usize];
            match stream.read(&mut request) {
                Ok(1..) => stream.write_all(&reply)?,
                _ => epoll.delete(stream)?,
            }
        }
    }
}
