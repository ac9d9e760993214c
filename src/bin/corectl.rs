//! The `corectl` program.

fn main() -> std::process::ExitCode {
    cli::main()
}
