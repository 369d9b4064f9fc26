//! Commands that keep running while a test feeds and watches them.

use std::fs;
use std::io::{Read, Write};
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use crate::sandbox::{Sandbox, text};

/// Writes `app.torz`, and flushes after every read.
pub const WRITER: &str = "torz --flush-interval 0 --append -o app.torz";

/// A child, which a failing test does not leave behind.
pub struct Running(pub Child);

impl Running {
    pub fn feed(&mut self, bytes: &[u8]) {
        self.0.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    pub fn signal(&self, name: &str) {
        let script = format!("kill -s {name} {}", self.0.id());
        assert!(
            Command::new("sh")
                .args(["-c", &script])
                .status()
                .unwrap()
                .success()
        );
    }

    /// Waits for the end with the input left open, and gives what was said.
    pub fn ended(mut self) -> (ExitStatus, String) {
        until("the command ends", || self.0.try_wait().unwrap().is_some());
        let mut said = Vec::new();
        self.0
            .stderr
            .take()
            .unwrap()
            .read_to_end(&mut said)
            .unwrap();
        (self.0.wait().unwrap(), text(&said))
    }

    /// Ends the input, and requires a silent success.
    #[track_caller]
    pub fn finish(mut self) {
        self.0.stdin = None;
        let (status, said) = self.ended();
        assert_eq!((status.code(), said.as_str()), (Some(0), ""));
    }

    /// Sends SIGKILL, and gives what was said.
    pub fn kill(mut self) -> String {
        self.0.kill().unwrap();
        self.ended().1
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

impl Sandbox {
    pub fn start(&self, command: &str) -> Running {
        Running(self.spawn(command))
    }

    /// A [`WRITER`] that has flushed `content`.
    pub fn writer_of(&self, content: &[u8]) -> Running {
        let expected = [&self.decodable("app.torz"), content].concat();
        let mut writer = self.start(WRITER);
        writer.feed(content);
        self.await_decodable("app.torz", &expected);
        writer
    }

    /// All that an archive yields, whether or not it has its end.
    pub fn decodable(&self, name: &str) -> Vec<u8> {
        decodable(&fs::read(self.path(name)).unwrap_or_default())
    }

    #[track_caller]
    pub fn await_decodable(&self, name: &str, content: &[u8]) {
        until("the content is flushed", || self.decodable(name) == content);
    }

    #[track_caller]
    pub fn await_file(&self, name: &str, content: &[u8]) {
        until("the content is written", || {
            fs::read(self.path(name)).is_ok_and(|it| it == content)
        });
    }
}

pub fn decodable(archive: &[u8]) -> Vec<u8> {
    let mut content = Vec::new();
    let _ = torz::Decoder::new(archive).write_to(&mut content);
    content
}

#[track_caller]
pub fn until(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !holds() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(2));
    }
}
