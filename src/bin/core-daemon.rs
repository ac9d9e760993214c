//! The `core-daemon` program.

fn main() -> std::process::ExitCode {
    daemon::main()
}
