//! The `torz` command.

mod cli;

// With the unwinder linked in, no run has to load libgcc_s, which is slow to start.
#[cfg(all(
    target_os = "linux",
    target_env = "gnu",
    not(target_feature = "crt-static")
))]
#[link(name = "gcc_eh", kind = "static", modifiers = "-bundle,+whole-archive")]
#[expect(unsafe_code)]
unsafe extern "C" {}

fn main() -> std::process::ExitCode {
    cli::run()
}
