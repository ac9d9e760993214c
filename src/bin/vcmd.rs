//! The `vcmd` program.

fn main() -> std::process::ExitCode {
    vcmd::main()
}
