//! Entity references and search continuations (RFC 3981 §4.2, §4.4).

use iris_lookup::{Answer, Client, ClientConfig, ErrorKind};
use iris_message::xml::Fragment;
use iris_message::{Bag, Continuation, EntityId, Lookup, Reference, Response, ResultSet};

use crate::mock::*;

pub(crate) fn reference(authority: &str, name: &str) -> Reference {
    Reference::new(EntityId::new(
        authority,
        Lookup::domain(&name.parse().unwrap()),
    ))
}

pub(crate) fn referring(references: impl IntoIterator<Item = Reference>) -> Response {
    let mut set = ResultSet::default();
    set.references.extend(references);
    Response::from_iter([set])
}

async fn get(mock: &Mock, name: &str) -> Vec<Answer> {
    let uri = format!("iris.xpc:dchk1//{}/domain-name/{name}", mock.address)
        .parse()
        .unwrap();
    Client::new(ClientConfig::new())
        .unwrap()
        .get(&uri)
        .await
        .unwrap()
}

fn failures(answers: &[Answer]) -> Vec<ErrorKind> {
    answers
        .iter()
        .filter_map(|answer| answer.response().err())
        .map(|error| error.kind())
        .collect()
}

#[tokio::test]
async fn references_and_continuations_are_followed_with_their_own_bags() {
    slow_clock();
    let fragment = |xml: &str| Fragment::parse(xml.as_bytes()).unwrap();
    let bags = [
        fragment("<t xmlns='urn:example:bag'>one &amp; all</t>"),
        fragment("<t xmlns='urn:example:bag'>two</t>"),
    ];
    let far = Mock::xpc(|_: &Seen| Reply::Xml(xml([result("taken.example")]))).await;
    let authority = far.address.to_string();

    let mut response = referring([
        reference(&authority, "taken.example"),
        reference(&authority, "plain.example"),
    ]);
    response.result_sets[0].references[0].bag_ref = Some("a".into());
    let mut continuation = Continuation::new(
        &authority,
        fragment("<findAll xmlns='urn:ietf:params:xml:ns:dreg1'/>"),
    );
    continuation.bag_ref = Some("b".into());
    response.result_sets[0].continuations.push(continuation);
    response.bags = vec![
        Bag::new("b", bags[1].clone()),
        Bag::new("a", bags[0].clone()),
    ];
    let sent = response.to_vec();
    let near = Mock::xpc(move |_: &Seen| Reply::Xml(response.to_vec())).await;

    let answers = get(&near, "a.example").await;
    assert_eq!(
        answers.iter().map(Answer::depth).collect::<Vec<_>>(),
        [0, 1, 1, 1]
    );
    assert_eq!(answers[0].xml(), Some(&sent[..]));
    assert_eq!(
        (answers[1].authority(), answers[1].server()),
        (&*authority, Some(&far.url))
    );
    let text = |bag: &Fragment| {
        bag.read(|element| Ok(element.token().into_owned()))
            .unwrap()
    };
    let asked = |seen: &Seen| {
        (
            seen.names[0].clone(),
            seen.request.search_sets[0].bag.as_ref().map(text),
        )
    };
    let expected = [
        ("taken.example".into(), Some("one & all".into())),
        ("plain.example".into(), None),
        ("findAll".into(), Some("two".into())),
    ];
    assert_eq!(far.seen().iter().map(asked).collect::<Vec<_>>(), expected);
}

#[tokio::test]
async fn a_loop_is_walked_once() {
    slow_clock();
    let both = |seen: &Seen| {
        Reply::Xml(
            referring([
                reference("", "a.example"),
                reference(&seen.authority, "b.example"),
            ])
            .to_vec(),
        )
    };
    let mock = Mock::xpc(both).await;
    let answers = get(&mock, "A.example").await;
    assert_eq!(
        (answers.len(), mock.seen().len(), failures(&answers)),
        (2, 2, vec![])
    );
}

#[tokio::test]
async fn depth_and_number_are_bounded_and_the_cut_is_reported() {
    slow_clock();
    for (fan_out, requests) in [(1, 9), (100, 65)] {
        let fresh = move |seen: &Seen| {
            let references =
                (0..fan_out).map(|n| reference("", &format!("n{}-{n}.example", seen.index)));
            Reply::Xml(referring(references).to_vec())
        };
        let mock = Mock::xpc(fresh).await;
        let answers = get(&mock, "a.example").await;
        assert_eq!(
            (mock.seen().len(), failures(&answers)),
            (requests, vec![ErrorKind::Referral])
        );
    }
}

#[tokio::test]
async fn a_referral_that_cannot_be_followed_does_not_cost_the_others() {
    slow_clock();
    let script = |seen: &Seen| {
        let mut references = [
            reference("", "bagless.example"),
            reference("no authority", "a.example"),
            reference("", "temporary.example"),
            reference("", "taken.example"),
        ];
        references[0].bag_ref = Some("missing".into());
        references[2].id.temporary = true;
        if seen.index == 0 {
            Reply::Xml(referring(references).to_vec())
        } else {
            honest(seen)
        }
    };
    let mock = Mock::xpc(script).await;
    let answers = get(&mock, "a.example").await;
    assert_eq!(
        failures(&answers),
        [ErrorKind::Referral, ErrorKind::Unsupported]
    );
    assert_eq!(
        answers[3].response().unwrap().result_sets,
        [result("taken.example")]
    );
    assert_eq!(mock.seen().len(), 2);
}

#[tokio::test]
async fn a_named_server_answers_for_the_uri_and_for_referrals_to_its_authority() {
    slow_clock();
    let script = |seen: &Seen| match seen.index {
        0 => Reply::Xml(referring([reference("LOCALHOST.", "taken.example")]).to_vec()),
        _ => honest(seen),
    };
    let lwz = Mock::lwz(script).await;
    let answers = Client::new(lwz.config())
        .unwrap()
        .get(&"iris:dchk1//localhost".parse().unwrap())
        .await
        .unwrap();
    assert_eq!(failures(&answers), []);
    let asked: Vec<_> = lwz
        .seen()
        .iter()
        .map(|seen| format!("{} {}", seen.authority, seen.names[0]))
        .collect();
    assert_eq!(asked, ["localhost id", "localhost taken.example"]);
}

#[tokio::test]
async fn a_check_does_not_follow_referrals() {
    slow_clock();
    let mock =
        Mock::xpc(|_: &Seen| Reply::Xml(referring([reference("", "free.example")]).to_vec())).await;
    assert_eq!(
        verdicts(mock.config(), &["a.example"]).await,
        ["unknown referred"]
    );
}
