//! Our XPC client's blocks, and what it makes of a server's.

use super::replies::{all_taken, answer_block, greeting};
use super::script::{Script, Transcript};
use super::{Exit, Stage};
use crate::conformance::cases::blocks::Form;
use crate::conformance::codec::xml::{Element, IRIS};
use crate::conformance::codec::xpc::{Block, Chunk};
use crate::conformance::codec::{Answer, Kind, message};
use crate::conformance::fixture::AUTHORITY;
use crate::conformance::probe::Transport::Xpc;
use crate::conformance::verdict::{Verdict, ensure, fail};

pub(crate) fn keeps_form(stage: &Stage, form: Form) -> Verdict {
    stage
        .survey()?
        .blocks
        .iter()
        .try_for_each(|block| form.judge(block))
}

pub(crate) fn frames_the_authority(stage: &Stage) -> Verdict {
    stage.survey()?.blocks.iter().try_for_each(|block| {
        let authority = block.authority.as_deref().unwrap_or_default();
        ensure(
            authority == AUTHORITY.as_bytes(),
            AUTHORITY,
            authority.escape_ascii(),
        )?;
        let Some(data) = block.part(Kind::Application) else {
            return Ok(());
        };
        ensure(
            Element::parse(&data.data).is_ok_and(|root| root.is(IRIS, "request")),
            "a request",
            data,
        )
    })
}

pub(crate) fn never_sends(stage: &Stage, kind: Kind) -> Verdict {
    // Errors are where a client might be tempted to answer in kind.
    let xpc = |_, _: &Block| Block::response([Chunk::whole(Kind::Application, message::MALFORMED)]);
    let (_, provoked) = check(stage, xpc)?;
    match stage
        .survey()?
        .parts(kind)
        .iter()
        .chain(&provoked.parts(kind))
        .next()
    {
        Some(part) => fail(format!("no {kind}"), part),
        None => Ok(()),
    }
}

pub(crate) fn asks_for_versions_without_content(stage: &Stage) -> Verdict {
    let ((), transcript) = Script::default().play(stage, |servers| {
        super::block_on(async {
            let config = iris_xpc::ClientConfig::new().timeout(stage.patience);
            let client = iris_xpc::Client::connect(servers.address(Xpc), config).await;
            client
                .map_err(anyhow::Error::from)?
                .versions(AUTHORITY)
                .await
                .map_err(anyhow::Error::from)?;
            Ok(())
        })
    })?;
    let requests = transcript.parts(Kind::Versions);
    let empty = matches!(&requests[..], [only] if only.data.is_empty());
    ensure(
        empty,
        "one empty chunk of version information",
        format!("{requests:?}"),
    )
}

pub(crate) fn ends_without_a_common_protocol(stage: &Stage) -> Verdict {
    let script = Script {
        greeting: greeting(message::versions("iris.xpc9", "")),
        ..Script::default()
    };
    let (exit, transcript) = stage.check(&script, &[Xpc], &[])?;
    exit.expect_verdict("unknown")?;
    ensure(
        transcript.blocks.is_empty(),
        "no request",
        format!("{} blocks", transcript.blocks.len()),
    )
}

pub(crate) fn ignores_unknown_extensions(stage: &Stage) -> Verdict {
    let versions = message::versions("iris.xpc1", "");
    let extended = versions.replace(
        " protocolId=",
        r#" extensionIds="urn:example:a urn:example:b" protocolId="#,
    );
    let script = Script {
        greeting: greeting(extended),
        ..Script::default()
    };
    stage.check(&script, &[Xpc], &[])?.0.expect_verdict("taken")
}

pub(crate) fn joins_chunks(stage: &Stage) -> Verdict {
    let xpc = |_, request: &Block| {
        Block::response(Chunk::split(Kind::Application, &answer_to(request), 1))
    };
    check(stage, xpc)?.0.expect_verdict("taken")
}

/// No second block comes, so a client that waits for one gives `unknown`.
pub(crate) fn ends_data_with_its_block(stage: &Stage) -> Verdict {
    let xpc = |_, request: &Block| {
        Block::response([Chunk::partial(Kind::Application, answer_to(request))])
    };
    check(stage, xpc)?.0.expect_verdict("taken")
}

pub(crate) fn ends_data_at_another_type(stage: &Stage) -> Verdict {
    let xpc = |_, _: &Block| {
        let xml = message::not_found();
        let (start, rest) = xml.split_at(xml.len() / 2);
        Block::response([
            Chunk::partial(Kind::Application, start),
            Chunk::whole(Kind::Versions, message::versions("iris.xpc1", "")),
            Chunk::whole(Kind::Application, rest),
        ])
    };
    check(stage, xpc)?.0.expect_verdict("unknown")
}

pub(crate) fn ignores_content_of_no_data(stage: &Stage) -> Verdict {
    let xpc = |_, _: &Block| Block::response([Chunk::whole(Kind::NoData, message::not_found())]);
    check(stage, xpc)?.0.expect_verdict("unknown")
}

pub(crate) fn repeats_after_idle_timeout(stage: &Stage) -> Verdict {
    let xpc = |session, request: &Block| match session {
        0 if request.has(Kind::Application) => {
            Block::response([Chunk::whole(Kind::Other, message::other("idle-timeout"))]).closing()
        }
        _ => answer_block(request),
    };
    let (exit, transcript) = check(stage, xpc)?;
    exit.expect_verdict("taken")?;
    ensure(
        transcript.connections == 2,
        "2 connections",
        transcript.connections,
    )
}

fn check(stage: &Stage, xpc: fn(usize, &Block) -> Block) -> Verdict<(Exit, Transcript)> {
    let script = Script {
        xpc,
        ..Script::default()
    };
    stage.check(&script, &[Xpc], &[])
}

fn answer_to(request: &Block) -> Vec<u8> {
    let xml = request.part(Kind::Application).map(|part| part.data);
    all_taken(&xml.unwrap_or_default()).into()
}
