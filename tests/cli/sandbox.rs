//! A directory to run the command in.

use std::fs;
use std::io::Read;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

pub const TORZ: &str = env!("CARGO_BIN_EXE_torz");

pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn with(files: &[(&str, &[u8])]) -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        files
            .iter()
            .for_each(|(name, content)| sandbox.write(name, content));
        sandbox
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: &[u8]) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Every name in the directory, hidden ones included, sorted.
    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries
            .map(|it| it.unwrap().file_name().to_string_lossy().into_owned())
            .collect();
        names.sort();
        names
    }

    /// A shell that runs `script` here, with the binary under test first on its path.
    pub fn shell(&self, script: &str) -> Command {
        let directory = Path::new(TORZ).parent().unwrap().display();
        let mut command = Command::new("bash");
        command
            .args(["-o", "pipefail", "-ec", script])
            .env(
                "PATH",
                format!("{directory}:{}", std::env::var("PATH").unwrap()),
            )
            .env_remove("BASH_ENV")
            .env_remove("TORZ_CLEVEL")
            .env_remove("TORZ_NBTHREADS")
            .current_dir(self.0.path())
            .process_group(0)
            .stdin(Stdio::null());
        command
    }

    /// Starts `command` as the child itself, with a pipe on each of its three streams.
    pub fn spawn(&self, command: &str) -> Child {
        let mut shell = self.shell(&format!("exec {command}"));
        shell
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        shell.spawn().unwrap()
    }

    pub fn run(&self, script: &str) -> Output {
        self.shell(script).output().unwrap()
    }

    /// The standard output of a script that must succeed in silence.
    #[track_caller]
    pub fn ok(&self, script: &str) -> Vec<u8> {
        let output = self.run(script);
        assert_eq!(
            (output.status.code(), text(&output.stderr)),
            (Some(0), String::new()),
            "{script}"
        );
        output.stdout
    }

    /// The standard output of a script that must exit with `code` and say `message`.
    #[track_caller]
    pub fn exits(&self, code: i32, script: &str, message: &str) -> Vec<u8> {
        let output = self.run(script);
        let said = text(&output.stderr);
        assert_eq!(output.status.code(), Some(code), "{script}: {said}");
        assert!(said.contains(message), "{script}: {said}");
        output.stdout
    }

    /// Waits for the command's temporary file, and gives its path.
    pub fn temporary(&self) -> PathBuf {
        let deadline = Instant::now() + Duration::from_secs(60);
        loop {
            if let Some(name) = self.names().into_iter().find(|it| it.starts_with(".torz-")) {
                return self.path(name);
            }
            assert!(Instant::now() < deadline, "no temporary file appeared");
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// Calls `meddle` once `child` has begun to write, and is held up by the pipe not being read.
pub fn meddle_midway(mut child: Child, meddle: impl FnOnce()) -> Output {
    let mut first = [0];
    child
        .stdout
        .as_mut()
        .unwrap()
        .read_exact(&mut first)
        .unwrap();
    meddle();
    let mut output = child.wait_with_output().unwrap();
    output.stdout.insert(0, first[0]);
    output
}
