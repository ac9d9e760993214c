//! The `core-olsrd` program.

fn main() -> std::process::ExitCode {
    olsr::main()
}
