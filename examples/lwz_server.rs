//! A domain availability server over LWZ, for the authority `example`.
//!
//! ```text
//! cargo run -p iris-examples --example lwz_server -- 127.0.0.1:7150
//! ```

use iris_lwz::{Handler, Listener, Outcome, Refusal, Request, Server, ServerConfig};
use iris_message::{
    DCHK_NAMESPACE, DomainName, DomainRef, ErrorCode, ResponseWriter, Search, SearchSet,
};

const AUTHORITY: &str = "example";

struct Registry {
    taken: &'static [&'static str],
}

impl Registry {
    fn answer(&self, request: &Request<'_>, response: &mut Vec<u8>) -> Result<(), Refusal> {
        if !request.authority().eq_ignore_ascii_case(AUTHORITY) {
            return Err(Refusal::Authority);
        }
        let request = iris_message::Request::parse(request.payload())?;
        if request.control.is_some() {
            return Err(Refusal::System("this server takes no controls".into()));
        }
        let mut writer = ResponseWriter::begin(response, None);
        for search_set in &request.search_sets {
            match self.find(search_set) {
                Ok(name) => writer.domain(&DomainRef::new(AUTHORITY, name.as_str())),
                Err(code) => writer.error(code, None),
            }
        }
        writer.finish(&[]);
        Ok(())
    }

    fn find(&self, search_set: &SearchSet) -> Result<DomainName, ErrorCode> {
        let lookup = match &search_set.search {
            _ if search_set.bag.is_some() => return Err(ErrorCode::BagUnrecognized),
            Search::Lookup(lookup)
                if lookup.registry_type.matches("dchk1")
                    && lookup.class.eq_ignore_ascii_case("domain-name") =>
            {
                lookup
            }
            _ => return Err(ErrorCode::QueryNotSupported),
        };
        let name = DomainName::parse(&lookup.name).map_err(|_| ErrorCode::InvalidName)?;
        if self.taken.contains(&name.as_str()) {
            return Ok(name);
        }
        // `nameNotFound` says that a name is free, so it is only for names that could be registered.
        let registrable = name
            .parent()
            .is_some_and(|parent| parent.as_str() == AUTHORITY)
            && DomainName::is_valid_idna(name.as_str());
        Err(if registrable {
            ErrorCode::NameNotFound
        } else {
            ErrorCode::InvalidName
        })
    }
}

impl Handler for Registry {
    fn handle(&self, request: &Request<'_>, response: &mut Vec<u8>) -> Outcome {
        // A handler that has to wait for a database returns `Outcome::later(async { .. })`.
        self.answer(request, response).into()
    }

    fn data_models(&self) -> Vec<String> {
        vec![DCHK_NAMESPACE.to_owned()]
    }
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let address = std::env::args()
        .nth(1)
        .unwrap_or_else(|| "127.0.0.1:7150".into());
    let listener = Listener::bind(address.parse()?)?;
    println!(
        "listening on lwz://{}; stop with Ctrl-C",
        listener.local_addr()
    );

    let registry = Registry {
        taken: &["milo.example", "felix.example"],
    };
    let interrupted = async {
        tokio::signal::ctrl_c()
            .await
            .expect("no handler for Ctrl-C");
    };
    Server::new(registry, ServerConfig::new())
        .serve(listener, interrupted)
        .await?;
    Ok(())
}
