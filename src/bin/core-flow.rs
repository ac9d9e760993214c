//! The `core-flow` program.

fn main() -> std::process::ExitCode {
    traffic::main()
}
