//! The first load.

use anyhow::{Result, ensure};
use iris_fixtures::pki::Ca;

use super::cluster::Cluster;
use super::node::Setup;

pub(super) fn rows_load(cluster: &Cluster) -> Result<()> {
    cluster.sql(
        "INSERT INTO domains VALUES
         ('Täst.example', '{clientHold,pendingDelete}', '2020-03-04 01:02:03+02', '2031-05-06'),
         ('endless.example', '{}', '-infinity', 'infinity')",
    )?;
    let setup = Setup::new(cluster, "")?;
    let checked = setup.check();
    ensure!(
        checked.code == 0 && checked.stdout.contains("5,003 names"),
        "{checked:?}"
    );
    let node = setup.start()?;
    node.says(&[
        ("n1.example", "active"),
        ("endless.example", "active"),
        ("xn--tst-qla.example", "inactive,delete"),
        ("nic.example", "reserved"),
        ("free.example", "available"),
    ])?;

    let uri = format!(
        "iris.xpc:dchk1//{}/domain-name/xn--tst-qla.example",
        node.server.xpc()
    );
    let xml = iris_fixtures::run(["get", &uri, "--format", "xml"]).stdout;
    for date in [
        "<createdDateTime>2020-03-03T23:02:03Z",
        "<expirationDateTime>2031-05-06T00:00:00Z",
    ] {
        ensure!(xml.contains(date), "no {date} in {xml}");
    }
    Ok(())
}

pub(super) fn mistakes(cluster: &Cluster) -> Result<()> {
    let setup = || Setup::new(cluster, "");
    let with_file = |name, content| setup().and_then(|it| it.write(name, content).map(|()| it));
    let foreign = Ca::new("Another CA");
    for (setup, reason) in [
        (
            with_file("postgres-password", "close sesame")?,
            "password authentication failed",
        ),
        (
            with_file("database-ca.pem", foreign.pem())?,
            "UnknownIssuer",
        ),
        (with_file("database-ca.pem", "")?, "has no CA certificate"),
        (
            setup()?.edit("host=", "host=other.example hostaddr=")?,
            "not valid for name",
        ),
        (
            setup()?.edit("user=iris", "user=iris password=open sesame=1")?,
            "cannot be read",
        ),
        (
            setup()?.edit("FROM domains", "FROM domain")?,
            "\"domain\" does not exist",
        ),
        (
            setup()?.edit("FROM domains", "FROM domains WHERE false")?,
            "gives no live name",
        ),
        (
            Setup::new(cluster, "lookup_query = 'SELECT name FROM domains'")?,
            "the name as $1",
        ),
        (
            Setup::new(cluster, "[reload]\nmin_names = 6000")?,
            "at least 6,000",
        ),
    ] {
        refuses(&setup, reason)?;
    }
    Ok(())
}

pub(super) fn bad_rows(cluster: &Cluster) -> Result<()> {
    let node = Setup::new(cluster, "")?.start()?;
    cluster.sql("INSERT INTO domains VALUES ('it''s\nno.example'), ('good.example')")?;
    node.comes_to_say(&[("good.example", "taken")])?;
    node.comes_to_log(r#"could not use a change: PostgreSQL: the row for "it's\nno.example""#)?;

    cluster.sql("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = 'iris'")?;
    node.comes_to_log("following the database again")?;
    node.comes_to_log("1 row could not be read")?;

    refuses(&node.setup, "set skip_bad_rows")?;
    let lenient = Setup::new(cluster, "skip_bad_rows = true")?.start()?;
    lenient.comes_to_log("1 row could not be read")?;
    lenient.says(&[("good.example", "taken")])
}

fn refuses(setup: &Setup, reason: &str) -> Result<()> {
    let output = setup.check();
    ensure!(
        output.code == 2 && output.stderr.contains(reason),
        "no {reason:?} in {output:?}"
    );
    ensure!(
        !format!("{output:?}").contains("sesame"),
        "a secret is in {output:?}"
    );
    Ok(())
}
