//! A DNS server on loopback that answers from a few lines of text.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use hickory_resolver::proto::op::{Message, OpCode, ResponseCode};
use hickory_resolver::proto::rr::rdata::{A, AAAA, NAPTR, SRV};
use hickory_resolver::proto::rr::{Name, RData, Record};
use tokio::net::UdpSocket;

pub(crate) struct Dns {
    pub(crate) address: SocketAddr,
    queries: Arc<Mutex<Vec<String>>>,
}

impl Dns {
    /// Each line is one of:
    ///
    /// ```text
    /// OWNER NAPTR ORDER PREFERENCE FLAGS SERVICES REPLACEMENT [REGEXP]    (`-` for no flags)
    /// OWNER SRV PRIORITY WEIGHT PORT TARGET
    /// OWNER A ADDRESS
    /// OWNER AAAA ADDRESS
    /// OWNER SERVFAIL
    /// ```
    ///
    /// The TTL is 0, so the resolver's cache hides no query.
    pub(crate) async fn serve(zone: &str) -> Self {
        let lines = zone
            .lines()
            .map(|line| line.split_whitespace().collect::<Vec<_>>());
        let records: Vec<_> = lines
            .filter(|words| !words.is_empty())
            .map(|words| (name(words[0]), data(&words[1..])))
            .collect();
        let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
        let dns = Self {
            address: socket.local_addr().unwrap(),
            queries: Arc::default(),
        };
        let queries = dns.queries.clone();
        tokio::spawn(async move {
            let mut buffer = [0; 1500];
            loop {
                let (length, peer) = socket.recv_from(&mut buffer).await.unwrap();
                let request = Message::from_vec(&buffer[..length]).unwrap();
                let query = &request.queries[0];
                queries.lock().unwrap().push(format!(
                    "{} {}",
                    query.query_type(),
                    query.name().to_ascii()
                ));
                let mut response = Message::response(request.metadata.id, OpCode::Query);
                response.metadata.authoritative = true;
                response.metadata.response_code = ResponseCode::NXDomain;
                response.add_query(query.clone());
                for (owner, data) in records.iter().filter(|(owner, _)| owner == query.name()) {
                    response.metadata.response_code = if data.is_some() {
                        ResponseCode::NoError
                    } else {
                        ResponseCode::ServFail
                    };
                    if let Some(data) = data
                        .clone()
                        .filter(|data| data.record_type() == query.query_type())
                    {
                        response.add_answer(Record::from_rdata(owner.clone(), 0, data));
                    }
                }
                socket
                    .send_to(&response.to_vec().unwrap(), peer)
                    .await
                    .unwrap();
            }
        });
        dns
    }

    /// The owners asked for NAPTR records so far, in order.
    pub(crate) fn naptr_queries(&self) -> Vec<String> {
        let queries = self.queries.lock().unwrap();
        queries
            .iter()
            .filter_map(|query| query.strip_prefix("NAPTR "))
            .map(String::from)
            .collect()
    }
}

fn name(text: &str) -> Name {
    Name::from_ascii(format!("{}.", text.trim_end_matches('.'))).unwrap()
}

fn data(words: &[&str]) -> Option<RData> {
    let number = |at: usize| words[at].parse().unwrap();
    let bytes = |at: usize| {
        words
            .get(at)
            .map_or("", |word| word.trim_matches('-'))
            .as_bytes()
            .into()
    };
    Some(match words[0] {
        "NAPTR" => RData::NAPTR(NAPTR::new(
            number(1),
            number(2),
            bytes(3),
            bytes(4),
            bytes(6),
            name(words[5]),
        )),
        "SRV" => RData::SRV(SRV::new(number(1), number(2), number(3), name(words[4]))),
        "A" => RData::A(A(words[1].parse().unwrap())),
        "AAAA" => RData::AAAA(AAAA(words[1].parse().unwrap())),
        "SERVFAIL" => return None,
        other => panic!("unknown record type {other}"),
    })
}
