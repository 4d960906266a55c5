//! How NSD is run here: in the foreground, on loopback, with all its files in one folder.

use std::fs::{self, File};
use std::net::{SocketAddr, TcpListener, UdpSocket};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::Result;

/// Writes a configuration for `zones`, each an origin and a file, and gives the command to start.
///
/// Rate limiting is off, and responses are minimal: NSD does no more than the question needs.
pub(crate) fn command(
    program: &Path,
    folder: &Path,
    port: u16,
    zones: &[(&str, &Path)],
) -> Result<Command> {
    let directory = folder.display();
    let mut settings = format!(
        r#"server:
  ip-address: 127.0.0.1
  port: {port}
  server-count: 1
  username: ""
  chroot: ""
  database: ""
  pidfile: ""
  zonesdir: "{directory}"
  xfrdir: "{directory}"
  xfrdfile: ""
  zonelistfile: "{directory}/nsd.list"
  minimal-responses: yes
  rrl-ratelimit: 0
  rrl-whitelist-ratelimit: 0
remote-control:
  control-enable: no
"#
    );
    for (origin, file) in zones {
        settings += &format!(
            "zone:\n  name: \"{origin}\"\n  zonefile: \"{}\"\n",
            file.display()
        );
    }
    let config = folder.join("nsd.conf");
    fs::write(&config, settings)?;
    let mut command = Command::new(program);
    command
        .args(["-d", "-c"])
        .arg(config)
        .stdin(Stdio::null())
        .stderr(File::create(log(folder))?);
    Ok(command)
}

/// Where NSD's standard error goes.
pub(crate) fn log(folder: &Path) -> PathBuf {
    folder.join("nsd.log")
}

/// NSD takes no port 0, and needs the same port for UDP and TCP.
pub(crate) fn free_port() -> Result<SocketAddr> {
    loop {
        let listener = TcpListener::bind("127.0.0.1:0")?;
        let address = listener.local_addr()?;
        if UdpSocket::bind(address).is_ok() {
            return Ok(address);
        }
    }
}
