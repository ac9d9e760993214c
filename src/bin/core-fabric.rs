//! The `core-fabric` program.

fn main() -> std::process::ExitCode {
    fabric::main()
}
