//! The `vnoded` program.

fn main() -> std::process::ExitCode {
    vnoded::main()
}
