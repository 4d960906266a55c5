//! A real login of our client to our server, with one message changed on its way.
//!
//! Random bytes would never get past the first step, because later ones must repeat a nonce.
//! The input is: mechanism, step, offset, octets to remove, and then the octets to insert.

#![no_main]

use std::future::pending;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use bytes::Bytes;
use futures_util::{SinkExt, StreamExt};
use iris_fuzz::{PEER, RUNTIME, scratch_file};
use iris_wire::xpc::SaslData;
use iris_xpc::sasl::{Authenticator, Credentials, Mechanism, OtpFile, User, Users};
use iris_xpc::{
    Channel, ChunkType, Client, ClientConfig, Codec, Event, Frame, Outcome, Server, ServerConfig,
    handler_fn,
};
use tokio::io::{self, DuplexStream};
use tokio_util::codec::Framed;

const PASSWORD: &str = "k3Zq 9vTx w7Lm";
const MECHANISMS: [Mechanism; 5] = [
    Mechanism::ScramSha256,
    Mechanism::ScramSha1,
    Mechanism::DigestMd5,
    Mechanism::Otp,
    Mechanism::Anonymous,
];

/// Whether the server has let a user in.
static LET_IN: AtomicBool = AtomicBool::new(false);

static SERVER: LazyLock<Server> = LazyLock::new(|| {
    let mut users = Users::new();
    let user = User::with_iterations("alice", PASSWORD, 4096).unwrap();
    users.insert(user.and_digest_md5(PASSWORD).unwrap());
    // No pass phrase is known for this, so the file never changes.
    let (_, otp) = scratch_file().keep().unwrap();
    std::fs::write(
        &otp,
        "iris-otp 1\nuser alice md5 5 seed1 0f1e2d3c4b5a6978\n",
    )
    .unwrap();
    let authenticator = Authenticator::new(users)
        .mechanisms(
            MECHANISMS
                .into_iter()
                .chain([Mechanism::Plain, Mechanism::External]),
        )
        .otp(OtpFile::new(otp))
        .throttle(0, Duration::ZERO);
    let config = ServerConfig::new()
        .authenticator(authenticator)
        .observer(|event| {
            if let Event::Login {
                identity: Some(identity),
                ..
            } = event
                && let Some(user) = identity.user()
            {
                assert_eq!(user, "alice");
                LET_IN.store(true, Ordering::Relaxed);
            }
        });
    Server::new(handler_fn(|_, _| Outcome::done()), config)
});

struct Edit<'a> {
    /// Counts the login's messages in both directions.
    step: u8,
    offset: usize,
    remove: usize,
    insert: &'a [u8],
    /// Changes the whole chunk, and so the mechanism too: the only way to PLAIN, which our
    /// client does not send in clear.
    raw: bool,
}

impl Edit<'_> {
    fn splice(&self, data: &[u8]) -> Vec<u8> {
        let (before, rest) = data.split_at(self.offset.min(data.len()));
        let after = rest.get(self.remove..).filter(|_| self.remove < 255);
        [before, self.insert, after.unwrap_or_default()].concat()
    }

    fn apply(&self, chunk: &[u8]) -> Bytes {
        let Some(sasl) = SaslData::decode(chunk).ok().filter(|_| !self.raw) else {
            return self.splice(chunk).into();
        };
        let data = self.splice(sasl.data().unwrap_or_default());
        let sasl = SaslData::new(sasl.mechanism(), Some(&data)).unwrap();
        let mut chunk = vec![0; sasl.encoded_len()];
        sasl.encode(&mut chunk).unwrap();
        chunk.into()
    }
}

/// Passes frames both ways until a side closes, and says whether it changed one.
async fn relay(client: DuplexStream, server: DuplexStream, edit: &Edit<'_>) -> bool {
    let mut client = Framed::new(client, Codec::server());
    let mut server = Framed::new(server, Codec::client());
    let (mut step, mut changed) = (0, false);
    loop {
        let (frame, to) = tokio::select! {
            biased;
            frame = server.next() => (frame, &mut client),
            frame = client.next() => (frame, &mut server),
        };
        let Some(mut frame) = frame.transpose().expect("both sides frame their blocks") else {
            return changed;
        };
        if let Frame::Chunk {
            kind: ChunkType::SaslData | ChunkType::AuthSuccess,
            data,
            ..
        } = &mut frame
        {
            if step == edit.step {
                let edited = edit.apply(data);
                changed = edited != *data;
                *data = edited;
            }
            step += 1;
        }
        if to.send(frame).await.is_err() {
            return changed;
        }
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, step, offset, remove, insert @ ..] = data else {
        return;
    };
    let edit = Edit {
        step: step % 4,
        offset: usize::from(*offset),
        remove: usize::from(*remove),
        insert: &insert[..insert.len().min(60_000)],
        raw: step & 4 != 0,
    };
    let mechanism = MECHANISMS[usize::from(choice & 15) % MECHANISMS.len()];
    let knows_password =
        choice & 16 != 0 && !matches!(mechanism, Mechanism::Otp | Mechanism::Anonymous);
    let credentials = match mechanism {
        Mechanism::Anonymous => Credentials::anonymous(),
        _ if knows_password => Credentials::password("alice", PASSWORD).unwrap(),
        _ => Credentials::password("alice", "not the password").unwrap(),
    };
    let config = ClientConfig::new()
        .authority("example")
        .credentials(credentials.mechanism(mechanism).max_iterations(5000));

    LET_IN.store(false, Ordering::Relaxed);
    let ((client, from_client), (server, from_server)) = (io::duplex(1 << 17), io::duplex(1 << 17));
    let (accepted, changed, ()) = RUNTIME.block_on(async {
        tokio::join!(
            async { Client::over(client, config).await.is_ok() },
            relay(from_client, from_server, &edit),
            SERVER.serve_connection(server, Channel::encrypted(PEER), pending()),
        )
    });
    let let_in = LET_IN.load(Ordering::Relaxed);
    assert!(
        knows_password || !let_in,
        "the server let in a client without the password"
    );
    assert!(
        changed || !knows_password || let_in && accepted,
        "an untouched login failed"
    );
    if !matches!(mechanism, Mechanism::Otp | Mechanism::Anonymous) {
        assert!(
            let_in || !accepted,
            "the client trusted a server that proved nothing"
        );
    }
});
