//! NSD as a contender: it is asked whether a name is delegated.

use std::fs;
use std::net::{SocketAddr, UdpSocket};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use iris_fixtures::PATIENCE;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::load::udp::Protocol;
use super::names::{AUTHORITY, Names, Query};
use super::rig::Rig;

const HEADER_LEN: usize = 12;

pub(super) struct Program {
    path: PathBuf,
    pub(super) version: String,
}

impl Program {
    pub(super) fn find() -> Option<Self> {
        let path = crate::interop::program("nsd", "nsd").ok()?;
        let said = Command::new(&path).arg("-v").output().ok()?.stderr;
        Some(Self {
            path,
            version: String::from_utf8_lossy(&said).lines().next()?.to_owned(),
        })
    }

    /// Starts one server process on loopback, and returns at its first right answer.
    pub(super) fn start(&self, rig: &Rig, zone: &Path, names: Names) -> Result<Nsd> {
        let address = crate::nsd::free_port()?;
        let mut command = crate::nsd::command(
            &self.path,
            rig.folder(),
            address.port(),
            &[(AUTHORITY, zone)],
        )?;
        let mut nsd = Nsd {
            child: rig.cores.as_server(|| Ok(command.spawn()?))?,
            address,
        };

        let socket = UdpSocket::bind("127.0.0.1:0")?;
        socket.set_read_timeout(Some(Duration::from_millis(10)))?;
        let (dns, mut request, mut reply) = (Dns(names), Vec::new(), [0; 512]);
        let query = dns.request(0, 0, &mut request);
        let deadline = Instant::now() + PATIENCE;
        while nsd.child.try_wait()?.is_none() && Instant::now() < deadline {
            socket.send_to(&request, address)?;
            if socket
                .recv(&mut reply)
                .is_ok_and(|len| dns.check(&query, &reply[..len]).is_ok())
            {
                return Ok(nsd);
            }
        }
        bail!(
            "NSD did not answer:\n{}",
            fs::read_to_string(crate::nsd::log(rig.folder()))?
        )
    }
}

pub(super) struct Nsd {
    child: Child,
    pub(super) address: SocketAddr,
}

impl Nsd {
    /// NSD is several processes.
    pub(super) fn pids(&self) -> Result<Vec<u32>> {
        super::machine::family(self.child.id())
    }
}

impl Drop for Nsd {
    fn drop(&mut self) {
        if let Ok(None) = self.child.try_wait() {
            // All at once, since a graceful exit frees the zone record by record and would take its
            // time from the next contender.
            for pid in self.pids().unwrap_or_else(|_| vec![self.child.id()]) {
                let _ = kill(Pid::from_raw(pid.cast_signed()), Signal::SIGKILL);
            }
            let _ = self.child.wait();
        }
    }
}

/// Asks for a name's NS records (RFC 1035 §4.1): a referral if it is taken, else a name error.
pub(super) struct Dns(pub(super) Names);

impl Protocol for Dns {
    type Question = Query;
    const ID_AT: usize = 0;

    fn request(&self, id: u16, serial: u64, out: &mut Vec<u8>) -> Query {
        let query = self.0.query(serial);
        out.extend_from_slice(&id.to_be_bytes());
        out.extend_from_slice(&[0, 0, 0, 1, 0, 0, 0, 0, 0, 0]);
        for label in [query.name.label(), AUTHORITY.as_bytes(), b""] {
            out.push(label.len() as u8);
            out.extend_from_slice(label);
        }
        out.extend_from_slice(&[0, 2, 0, 1]);
        query
    }

    fn check(&self, query: &Query, reply: &[u8]) -> Result<()> {
        // The response code, and the records in the authority section: two NS, or the SOA.
        let expected = if query.taken { (0, 2) } else { (3, 1) };
        let right =
            reply
                .split_first_chunk::<{ HEADER_LEN + 1 }>()
                .is_some_and(|(header, label)| {
                    (header[3] & 0x0F, header[9]) == expected
                        && label.starts_with(query.name.label())
                });
        ensure!(
            right,
            "wrong answer from NSD for {}: {}",
            query.name.as_str(),
            reply.escape_ascii()
        );
        Ok(())
    }
}
