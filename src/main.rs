//! The `lustre-verify` command.

fn main() -> std::process::ExitCode {
    lustre_verify::unstable::main()
}
