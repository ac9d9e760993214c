//! The `core-cleanup` program.

fn main() -> std::process::ExitCode {
    cleanup::main()
}
