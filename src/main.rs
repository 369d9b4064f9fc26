//! The `torz` command.

#[cfg(unix)]
mod cli;

#[cfg(not(unix))]
compile_error!("the command needs Unix; build only the library, with --no-default-features");

// With the unwinder linked in, no run has to load libgcc_s, which is slow to start.
#[cfg(all(
    target_os = "linux",
    target_env = "gnu",
    not(target_feature = "crt-static")
))]
#[link(name = "gcc_eh", kind = "static", modifiers = "-bundle,+whole-archive")]
#[expect(unsafe_code)]
unsafe extern "C" {}

#[cfg(unix)]
fn main() -> std::process::ExitCode {
    cli::run()
}
