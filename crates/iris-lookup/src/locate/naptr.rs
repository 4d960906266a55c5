//! S-NAPTR (RFC 3958): from a domain and a service to hosts and ports.

use std::collections::HashSet;

use super::dns::{Dns, Naptr, Srv};
use crate::{Error, Transport};

/// Bounds on what a zone can make the client do for one protocol.
const MAX_DEPTH: usize = 8;
const MAX_QUERIES: usize = 32;
const MAX_TARGETS: usize = 16;

/// What a domain's records say of one service.
#[derive(Debug, Default)]
pub(super) struct Offer {
    /// By transport in the order asked for, then in the order that the records demand.
    pub(super) targets: Vec<(Transport, String, Option<u16>)>,
    /// Queries that failed on the way.
    pub(super) errors: Vec<Error>,
}

/// `None` if the domain has no record for the service, over whatever protocol.
pub(super) async fn resolve(
    dns: &Dns,
    domain: &str,
    service: &str,
    transports: &[Transport],
) -> Result<Option<Offer>, Error> {
    let first = dns.naptr(domain).await?;
    if !first
        .iter()
        .any(|record| protocols(record, service).is_some())
    {
        return Ok(None);
    }
    let mut offer = Offer::default();
    for &transport in transports {
        follow(dns, domain, &first, service, transport, &mut offer).await;
    }
    Ok(Some(offer))
}

/// Follows one protocol to its end, depth first (§2.2.4). What later records say of other
/// protocols does not count (§2.2.5).
async fn follow(
    dns: &Dns,
    domain: &str,
    first: &[Naptr],
    service: &str,
    transport: Transport,
    offer: &mut Offer,
) {
    let label = format!("iris.{transport}");
    let last_first = |records: &[Naptr], depth: usize| {
        let offers_it = |record: &&Naptr| {
            protocols(record, service)
                .is_some_and(|mut all| all.any(|p| p.eq_ignore_ascii_case(&label)))
        };
        let mut records: Vec<_> = records
            .iter()
            .filter(offers_it)
            .map(|r| (r.clone(), depth))
            .collect();
        records.sort_by_key(|(record, _)| (record.order, record.preference));
        records.into_iter().rev()
    };
    let mut stack: Vec<_> = last_first(first, 1).collect();
    let mut seen = HashSet::from([(String::new(), domain.to_owned())]);
    let mut targets = Vec::new();
    while let Some((record, depth)) = stack.pop() {
        let (flags, next) = (record.flags.to_ascii_lowercase(), record.replacement);
        if seen.len() > MAX_QUERIES
            || next.is_empty()
            || !seen.insert((flags.clone(), next.clone()))
        {
            continue;
        }
        let step = match flags.as_str() {
            "" if depth < MAX_DEPTH => dns
                .naptr(&next)
                .await
                .map(|records| stack.extend(last_first(&records, depth + 1))),
            "s" => dns.srv(&next).await.map(|records| {
                let records = by_priority_and_weight(records, || getrandom::u64().unwrap_or(0));
                targets.extend(
                    records
                        .into_iter()
                        .map(|srv| (transport, srv.target, Some(srv.port))),
                );
            }),
            "a" => {
                targets.push((transport, next, None));
                Ok(())
            }
            _ => Ok(()),
        };
        offer.errors.extend(step.err());
    }
    offer.targets.extend(targets.into_iter().take(MAX_TARGETS));
}

/// The protocols of an S-NAPTR record for `service` (§6.5). One with a regular expression belongs to
/// some other application (§6.6).
fn protocols<'a>(
    record: &'a Naptr,
    service: &str,
) -> Option<impl Iterator<Item = &'a str> + use<'a>> {
    let mut tags = record.services.split(':');
    (!record.has_regexp && tags.next()?.eq_ignore_ascii_case(service)).then_some(tags)
}

/// RFC 2782: lowest priority first; within one, drawn by weight. The target "." is no server.
fn by_priority_and_weight(mut records: Vec<Srv>, mut random: impl FnMut() -> u64) -> Vec<Srv> {
    records.retain(|record| !record.target.is_empty() && record.port != 0);
    records.sort_by_key(|record| record.priority);
    // Weight 0 gets a very small chance beside others, and an even one among its like.
    let share = |record: &Srv| (u64::from(record.weight) * 1000).max(1);
    for done in 0..records.len().min(MAX_TARGETS) {
        let priority = records[done].priority;
        let peers = records[done..]
            .iter()
            .take_while(|record| record.priority == priority);
        let mut ticket = random() % peers.clone().map(share).sum::<u64>();
        let drawn = peers.map(share).position(|share| {
            let won = ticket < share;
            ticket = ticket.saturating_sub(share);
            won
        });
        records.swap(done, done + drawn.unwrap_or(0));
    }
    records
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn priority_decides_and_weight_shares_out_the_first_place() {
        let srv = |priority, weight, target: &str| Srv {
            priority,
            weight,
            port: 715,
            target: target.into(),
        };
        let records = vec![
            srv(20, 999, "backup"),
            srv(10, 1, "small"),
            srv(10, 3, "large"),
            srv(0, 0, ""),
        ];
        let mut large_first = 0;
        for ticket in 0..4000 {
            let order = by_priority_and_weight(records.clone(), || ticket);
            let order: Vec<&str> = order.iter().map(|record| record.target.as_str()).collect();
            if order == ["large", "small", "backup"] {
                large_first += 1;
            } else {
                assert_eq!(order, ["small", "large", "backup"]);
            }
        }
        assert_eq!(large_first, 3000);
    }
}
