//! The recipes of `docs/live-logs.md`, as they stand there.

use std::io::{self, Write};

use crate::running::until;
use crate::sandbox::Sandbox;
use crate::support::log;

const ROTATE: &str = "PATH=$PATH:/usr/sbin; logrotate --force --state state config";

/// The code block that holds `mark`, with its paths moved into `sandbox`.
fn recipe(mark: &str, sandbox: &Sandbox) -> String {
    let mut blocks = include_str!("../../docs/live-logs.md")
        .split("```")
        .skip(1)
        .step_by(2);
    let (_, block) = blocks
        .find(|it| it.contains(mark))
        .unwrap()
        .split_once('\n')
        .unwrap();
    (block.replace("/var/log/app/", sandbox.path("").to_str().unwrap()))
        .replace("/usr/local/bin/torz", crate::sandbox::TORZ)
}

/// A sandbox whose `config` is the recipe that holds `mark`, if logrotate is installed.
fn configured(mark: &str) -> Option<Sandbox> {
    let sandbox = Sandbox::with(&[]);
    if !sandbox
        .run("PATH=$PATH:/usr/sbin; type logrotate")
        .status
        .success()
    {
        // Unlike `eprintln!`, this is shown for a test that passes.
        let _ = writeln!(io::stderr(), "NOT TESTED: logrotate is not installed");
        return None;
    }
    sandbox.write("config", recipe(mark, &sandbox).as_bytes());
    sandbox.ok("chmod 700 .; chmod 644 config");
    Some(sandbox)
}

#[test]
fn logrotate_compresses_plain_logs() {
    let Some(sandbox) = configured("compresscmd") else {
        return;
    };
    for content in [log(3000), log(50_000)] {
        sandbox.write("app.log", &content);
        sandbox.ok(ROTATE);
    }
    assert_eq!(sandbox.ok("torz -dc app.log.2.torz"), log(3000));
    assert_eq!(sandbox.ok("torz -dc app.log.1.torz"), log(50_000));
}

#[cfg(target_os = "linux")]
#[test]
fn logrotate_rotates_and_repacks_a_live_log_under_a_follower() {
    let Some(sandbox) = configured("postrotate") else {
        return;
    };
    let content = log(30_000);
    let (first, rest) = content.split_at(10_000);
    let mut writer = sandbox.writer_of(first);
    let follower = sandbox.start("torz -dc --follow app.torz > out");
    for (part, end) in rest.chunks(10_000).zip([10_000, 20_000]) {
        sandbox.await_file("out", &content[..end]);
        sandbox.ok(ROTATE);
        sandbox.ok("torz -dc app.1.torz | torz -9 | cmp - app.1.torz");
        writer.feed(part);
    }
    sandbox.await_file("out", &content);
    writer.finish();
    assert_eq!(
        sandbox.ok("torz -dc app.2.torz app.1.torz app.torz"),
        content
    );
    follower.kill();
}

#[test]
fn a_service_that_is_stopped_as_a_group_keeps_its_last_words() {
    let app = "trap 'sleep 0.1; echo stopped >&2; exit' TERM; echo started; read -r";
    let sandbox = Sandbox::with(&[("app", app.as_bytes())]);
    let script = recipe("#!/bin/bash", &sandbox).replace("/usr/local/bin/app", "bash app");
    sandbox.write("run", script.as_bytes());
    let service = sandbox.start("bash run");
    sandbox.await_decodable("app.torz", b"started\n");
    sandbox.ok(&format!("kill -s TERM -- -{}", service.0.id()));
    until("the archive is finished", || {
        sandbox.run("torz -t app.torz").status.success()
    });
    assert_eq!(sandbox.ok("torz -dc app.torz"), b"started\nstopped\n");
}
